import assert from "node:assert/strict";
import {
  BaseModel,
  BeforeSave,
  BeforeValidate,
  CheckViolationError,
  Column,
  Computed,
  CreatedAt,
  customType,
  Entity,
  field,
  ForeignKeyViolationError,
  ManyToOne,
  MigrationError,
  Model,
  type ModelClass,
  ModelError,
  PrimaryKey,
  QueryError,
  rules,
  sql,
  UniqueViolationError,
  Validate,
} from "../../mod.ts";
import { issuesFrom, refuses, untyped } from "../support/assertions.ts";
import { BLOG, Comment, Post, seedBlog, User } from "../support/blog.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { captureReports } from "../support/reports.ts";

Deno.test("two column decorators on one field are warned of, and a subclass's or a key's are not", () => {
  using reports = captureReports();
  class Base extends BaseModel {
    @PrimaryKey()
    @Column({ type: "integer" })
    id!: number;
    @Column({ type: "timestamp" })
    at!: Date;
  }
  class _Again extends Base {
    @CreatedAt()
    override at: Date = new Date();
  }
  assert.deepEqual(reports.lines, []);
  class _Stacked extends BaseModel {
    @Column({ type: "timestamp" })
    @CreatedAt()
    at!: Date;
  }
  assert.match(reports.text(), /"at" has two column decorators, and only the first, @Column, counts/);
});

Deno.test("a wrong declaration is refused with its cause and its fix", async () => {
  const wrong = (Class: ModelClass, message: RegExp) =>
    refuses(() => Class.where({ [untyped("id")]: 1 }), ModelError, message);
  const withColumn = (options: object) => {
    @Model({ tableName: "things" })
    class Thing extends BaseModel {
      @PrimaryKey()
      id!: number;
      @Column(untyped(options) as { type: "text" })
      label!: string;
    }
    return Thing;
  };
  await wrong(withColumn({}), /Thing.label .* needs a type/);
  await wrong(withColumn({ type: "varchr" }), /Did you mean "varchar"/);
  await wrong(withColumn({ type: "enum" }), /needs its choices/);
  await wrong(withColumn({ type: "integer", defaultValue: "1 + 1" }), /sql tag/);
  await wrong(withColumn({ type: "text", name: "id" }), /already has the column "id"/);
  await wrong(withColumn({ type: "text", name: "é".repeat(32) }), /over 63 bytes/);
  await refuses(() => withColumn({ type: "text", nulable: true }), ModelError, /Did you mean "nullable"/);
  await refuses(() => Model(untyped({ table: "x" })), ModelError, /Did you mean "tableName"/);
  await refuses(() => Column(untyped(undefined)), ModelError, /@Column needs a type/);
  // As standard and legacy decorators are called when they are written without parentheses.
  for (const bare of [PrimaryKey, CreatedAt, BeforeSave, Model]) {
    for (const given of [[undefined, { kind: "field", name: "id" }], [User.prototype, "id"], [User]]) {
      await refuses(() => Reflect.apply(bare, undefined, given), ModelError, /needs its parentheses/);
    }
  }
  await refuses(() => ManyToOne(untyped(User)), ModelError, /\(\) => User/);
  await refuses(() => Validate(untyped(() => true)), ModelError, /validator, message/);

  class Undecorated extends BaseModel {}
  await wrong(Undecorated, /Put @Model/);
  @Model()
  class Shadow extends BaseModel {
    @Column({ type: "text" })
    greet!: string;
  }
  Object.assign(Shadow.prototype, { greet() {} });
  await wrong(Shadow, /would hide a method/);
  @Model()
  class Xy extends BaseModel {
    @PrimaryKey()
    id!: number;
  }
  await wrong(Xy, /looks minified.*tableName/);
  @Model()
  class Orphan extends BaseModel {
    @Column({ type: "integer" })
    userId!: number;
    @ManyToOne(() => User, { onDelete: "SET NULL" })
    user!: User;
  }
  await wrong(Orphan, /needs userId to be nullable/);
});

onEveryDatabase("names follow the property, the naming option or the name given", async (db) => {
  @Entity({ naming: "snake_case" })
  class OrderLine extends BaseModel {
    @PrimaryKey()
    lineID!: number;
    @Column({ type: "integer" })
    unitPrice!: number;
    @Column({ type: "text", name: "Remark" })
    note!: string;
  }
  await db.sync(OrderLine);
  await OrderLine.create({ unitPrice: 3, note: "n" });
  assert.deepEqual((await db.adapter.execute("select * from order_line")).rows, [{
    line_id: 1,
    unit_price: 3,
    Remark: "n",
  }]);

  @Model({ name: "OrderLine", tableName: "others" })
  class Namesake extends BaseModel {
    @PrimaryKey()
    id!: number;
  }
  await refuses(() => db.sync(OrderLine, Namesake), ModelError, /Two models are named "OrderLine"/);
});

onEveryDatabase("defaults of every kind come back after a save", async (db) => {
  let tickets = 0;
  @Model()
  class Setting extends BaseModel {
    @PrimaryKey({ type: "uuid" })
    id!: string;
    @Column({ type: "boolean", defaultValue: "true" })
    on!: boolean;
    @Column({ type: "integer", defaultValue: "0" })
    zero!: number;
    @Column({ type: "float", defaultValue: -1.5 })
    negative!: number;
    @Column({ type: "varchar", defaultValue: "it's CURRENT_TIMESTAMP" })
    words!: string;
    @Column({ type: "json", defaultValue: { a: [1] } })
    json!: { a: number[] };
    @Column({ type: "text", array: true, defaultValue: [] })
    list!: string[];
    @Column({ type: "integer", defaultValue: sql`1 + 2` })
    sum!: number;
    @Column({ type: "integer", defaultValue: () => ++tickets })
    ticket!: number;
    @Column({ type: "uuid", generated: true })
    token!: string;
    @Column({ type: "timestamp", defaultValue: "CURRENT_TIMESTAMP" })
    at!: Date;
    @Column({ type: "timestamp", nullable: true })
    never?: Date;
    @Column({ type: "varchar" })
    initialized = "by the class";
    @Column({ type: "integer", computed: sql`${field("zero")} + 10` })
    ten!: number;
  }
  await db.sync(Setting);
  const row = new Setting();
  await row.save();
  const { id, token, at, ...rest } = row;
  assert.deepEqual(rest, {
    on: true,
    zero: 0,
    negative: -1.5,
    words: "it's CURRENT_TIMESTAMP",
    json: { a: [1] },
    list: [],
    sum: 3,
    ticket: 1,
    never: null,
    initialized: "by the class",
    ten: 10,
  });
  assert.match(`${id} ${token}`, /^[\da-f-]{36} [\da-f-]{36}$/);
  assert.ok(Math.abs(at.getTime() - Date.now()) < 600_000);
  await row.assign({ zero: 5, initialized: "changed" }).save();
  assert.equal(row.ten, 15);
  assert.deepEqual({ ...await Setting.findById(id.toUpperCase()) }, { ...row });
  assert.equal(await Setting.findById("no uuid"), null);
  const others = await Setting.createMany([{ on: false }, { ticket: 9 }]);
  assert.deepEqual(others.map(({ on, ticket }) => [on, ticket]), [[false, 2], [true, 9]]);
});

onEveryDatabase("compound, unique and partial indexes and checks are enforced", async (db) => {
  @Model({
    naming: "snake_case",
    indexes: [{ fields: ["room", "seatNumber"], unique: true }, {
      fields: ["guest"],
      unique: true,
      where: { active: true },
    }],
    checks: { seat_is_positive: sql`${field("seatNumber")} > ${0}` },
  })
  class Booking extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "varchar", index: true })
    room!: string;
    @Column({ type: "integer" })
    seatNumber!: number;
    @Column({ type: "varchar" })
    guest!: string;
    @Column({ type: "boolean", defaultValue: true })
    active!: boolean;
  }
  await db.sync(Booking);
  await Booking.createMany([{ room: "a", seatNumber: 1, guest: "Ada" }, {
    room: "b",
    seatNumber: 1,
    guest: "Ada",
    active: false,
  }]);
  await refuses(() => Booking.create({ room: "a", seatNumber: 1, guest: "Bo" }), UniqueViolationError);
  await refuses(() => Booking.create({ room: "a", seatNumber: 2, guest: "Ada" }), UniqueViolationError);
  await refuses(() => Booking.create({ room: "a", seatNumber: 0, guest: "Bo" }), CheckViolationError);
  assert.equal(await Booking.query().count(), 2);
});

onEveryDatabase("onDelete cascades, clears or refuses", async (db) => {
  @Model()
  class Folder extends BaseModel {
    @PrimaryKey()
    id!: number;
  }
  @Model()
  class Paper extends BaseModel {
    @PrimaryKey()
    id!: number;
    @ManyToOne(() => Folder, { onDelete: "CASCADE" })
    home!: Folder;
    @ManyToOne(() => Folder, { onDelete: "SET NULL" })
    shortcut!: Folder | null;
    @ManyToOne(() => Folder, { onDelete: "RESTRICT" })
    archive!: Folder;
    @ManyToOne(() => Folder)
    origin!: Folder;
  }
  await db.sync(Paper, Folder);
  const paper = await Paper.create({ home: {}, shortcut: {}, archive: {}, origin: {} });
  await refuses(() => paper.archive.delete(), ForeignKeyViolationError);
  await refuses(() => paper.origin.delete(), ForeignKeyViolationError);
  await paper.shortcut!.delete();
  assert.equal((await Paper.findById(paper.id))!.shortcut, null);
  await paper.home.delete();
  assert.equal(await Paper.query().count(), 0);
});

onEveryDatabase("models in two schemas may share a table name", async (db) => {
  @Model({ schema: "sales", tableName: "people" })
  class Customer extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "text", unique: true })
    name!: string;
    @ManyToOne(() => Staff)
    contact!: InstanceType<typeof Staff>;
  }
  @Model({ schema: "Back Office", tableName: "people" })
  class Staff extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "text" })
    name!: string;
  }
  await db.sync(Customer, Staff);
  await Customer.create({ name: "Ada", contact: { name: "Bo" } });
  await Customer.upsert({ name: "Ada" }, { on: ["name"], update: { name: sql`${field("name")} || '!'` } });
  assert.equal(await Customer.where({ contact: { name: "Bo" } }).update({ name: sql`upper(${field("name")})` }), 1);
  assert.deepEqual((await db.adapter.execute("select name from sales.people")).rows, [{ name: "ADA!" }]);
  assert.equal((await Customer.query().include({ contact: true }).firstOrFail()).contact.name, "Bo");
}, { only: "postgres" });

onEveryDatabase("columns, rules, hooks and relations are inherited, and can be replaced", async (db) => {
  abstract class Owned extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "varchar", length: 3 }) @Validate(rules.exclusion(["NO"]))
    code: string = "";
    @ManyToOne(() => User)
    owner!: User;
    @BeforeValidate()
    shout() {
      this.code = this.code.toUpperCase();
    }
  }
  @Model()
  class Car extends Owned {}
  @Model()
  class Ship extends Owned {
    @Column({ type: "varchar", length: 10 })
    override code: string = "";
    @Column({ type: "integer" })
    masts!: number;
  }
  await db.sync(User, Car, Ship);
  assert.deepEqual((await Car.create({ code: "abc" })).toJSON(), { id: 1, code: "ABC", ownerId: null });
  assert.deepEqual(await issuesFrom(Car.create({ code: "long" })), ["code: must be at most 3 characters long"]);
  assert.deepEqual(await issuesFrom(Ship.create({ code: "no", masts: 1 })), ["code: is reserved"]);
  await Ship.create({ code: "long", masts: 2, owner: { name: "Ada" } });
  assert.equal((await (await Ship.findById(1))!.owner).name, "Ada");
});

onEveryDatabase("a custom type is stored as its base, and a computed getter appears in JSON", async (db) => {
  const link = customType({
    base: "varchar",
    native: { postgres: "varchar(77)", mysql: "varchar(77)", sqlite: "VARCHAR(77)" },
    encode: (url: URL) => url.href,
    decode: (text) => new URL(text),
  });
  @Model()
  class Site extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: link })
    url!: URL;
    @Column({ type: link, array: true, nullable: true })
    mirrors?: URL[];
    @Computed({ type: "text" })
    get host(): string {
      return this.url.host;
    }
  }
  await db.sync(Site);
  await Site.create({ url: new URL("https://a.example/") });
  const site = await Site.where({ url: new URL("https://a.example/") }).firstOrFail();
  assert.equal(site.isDirty(), false);
  site.url.pathname = "/b";
  await site.save();
  assert.deepEqual((await db.adapter.execute("select url from site")).rows, [{ url: "https://a.example/b" }]);
  assert.deepEqual(site.toJSON(), { id: 1, url: "https://a.example/b", mirrors: null, host: "a.example" });
  assert.deepEqual(await issuesFrom(Site.create({ url: untyped(5) })), ["url: must be a string"]);
  const size =
    "select character_maximum_length as size from information_schema.columns where table_name = 'site' and column_name = 'url'";
  const { rows } = await db.adapter.execute(
    db.pick({
      sqlite: "select type as size from pragma_table_info('site') where name = 'url'",
      postgres: size,
      mysql: `${size} and table_schema = database()`,
    }),
  );
  assert.match(String(rows[0].size), /77/);
});

onEveryDatabase("a composite key finds, updates, re-keys and deletes one row", async (db) => {
  @Model()
  class Seat extends BaseModel {
    @PrimaryKey({ type: "varchar", length: 5 })
    row!: string;
    @PrimaryKey()
    number!: number;
    @Column({ type: "text", nullable: true })
    guest?: string;
  }
  await db.sync(Seat);
  await Seat.createMany([{ row: "a", number: 1 }, { row: "a", number: 2 }, { row: "b", number: 1 }]);
  await (await Seat.findById({ row: "a", number: 1 }))!.assign({ guest: "Ada", number: 3 }).save();
  await (await Seat.findById(["b", "1"]))!.delete();
  assert.deepEqual(await Seat.query().select(["row", "number", "guest"]).orderBy("number").all(), [{
    row: "a",
    number: 2,
    guest: null,
  }, { row: "a", number: 3, guest: "Ada" }]);
  await refuses(() => Seat.findById("a"), QueryError, /Give \{ row, number \}/);
  await refuses(() => Seat.findById({ row: "a" }), QueryError, /"number" cannot be undefined/);
  await refuses(() => Seat.create({ row: "a", number: 2 }), UniqueViolationError);
  assert.deepEqual(await issuesFrom(Seat.create({ row: "c" })), ["number: is required"]);
});

onEveryDatabase(
  "syncSchema creates tables in any order, with cycles, and leaves them alone the second time",
  async (db) => {
    @Model()
    class Hen extends BaseModel {
      @PrimaryKey()
      id!: number;
      @ManyToOne(() => Egg)
      hatchedFrom!: InstanceType<typeof Egg>;
    }
    @Model()
    class Egg extends BaseModel {
      @PrimaryKey()
      id!: number;
      @ManyToOne(() => Hen)
      laidBy!: Hen;
    }
    await refuses(() => db.sync(Comment), MigrationError, /posts/);
    await db.sync(...BLOG.toReversed(), Hen, Egg);
    await seedBlog();
    await refuses(() => db.adapter.execute("insert into hen (hatched_from_id) values (7)"), ForeignKeyViolationError);
    await refuses(() => db.adapter.execute("insert into egg (laid_by_id) values (7)"), ForeignKeyViolationError);
    const again = await db.statements(() => db.sync(...BLOG, Hen, Egg));
    assert.deepEqual(again.filter((text) => /^(create|alter|drop) /i.test(text)), []);
    assert.equal(await Post.query().count(), 3);

    const [hen, egg] = [new Hen(), new Egg()];
    [hen.hatchedFrom, egg.laidBy] = [egg, hen];
    await refuses(() => hen.save(), QueryError, /Save one of them first/);
  },
);
