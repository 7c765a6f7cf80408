import assert from "node:assert/strict";
import {
  BaseModel,
  Column,
  DeletedAt,
  gt,
  isNull,
  lte,
  ManyToOne,
  Model,
  type ModelClass,
  not,
  oneOf,
  or,
  PrimaryKey,
  RealTimeSync,
  sql,
} from "../../mod.ts";
import { openSocket } from "../support/clients.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { model } from "../support/evolving.ts";
import { captureReports } from "../support/reports.ts";
import { until } from "../support/until.ts";

@Model({ tableName: "folders", access: {} })
class Folder extends BaseModel {
  @PrimaryKey({ type: "integer" })
  id!: number;
  @Column({ type: "boolean" })
  shared!: boolean;
}

@Model({
  tableName: "memos",
  access: { read: (user) => user && (user.boss === true || or({ owner: user.name }, { folder: { shared: true } })) },
})
class Memo extends BaseModel {
  @PrimaryKey({ type: "integer" })
  id!: number;
  @Column({ type: "varchar", hidden: true })
  owner!: string;
  @Column({ type: "integer", defaultValue: 5, access: { read: (user) => user?.paying === true } })
  price!: number;
  @ManyToOne(() => Folder)
  folder!: Folder | null;

  override toJSON() {
    const { id, price } = super.toJSON();
    return { id, cost: price, kind: "memo" };
  }
}

async function serving(db: TestDatabase, ...models: ModelClass[]) {
  const all = new AsyncDisposableStack();
  const reports = all.use(captureReports());
  await db.sync(...models);
  const sync = all.use(new RealTimeSync({ port: 0, models, authenticate: ({ token }) => JSON.parse(token!) }));
  await sync.start();
  /** Gives a function that takes all that the user has got since it was last called. */
  const join = async (user: object | null) => {
    const token = encodeURIComponent(JSON.stringify(user));
    const socket = all.use(await openSocket(`ws://127.0.0.1:${sync.port}?token=${token}`));
    return async () => {
      const mark = crypto.randomUUID();
      sync.getEventEmitter().emit({ type: "MARK", payload: mark });
      const events = [];
      for (let event; (event = await socket.next()).payload !== mark;) {
        if (event.type !== "MARK") events.push([event.type.split("_").at(-1), event.payload]);
      }
      return events;
    };
  };
  return { join, reports, [Symbol.asyncDispose]: () => all.disposeAsync() };
}

const memo = (id: number, more?: object) => ({ id, kind: "memo", ...more });

onEveryDatabase("a socket hears of only its user's rows and columns, as they come and go", async (db) => {
  await using server = await serving(db, Folder, Memo);
  const ada = await server.join({ name: "ada" });
  const payingAda = await server.join({ name: "ada", paying: true });
  const bo = await server.join({ name: "bo" });
  const boss = await server.join({ boss: true });
  const anonymous = await server.join(null);

  const folder = await Folder.create({ id: 1, shared: true });
  await Memo.createMany([{ id: 1, owner: "ada" }, { id: 2, owner: "cy" }]);
  await Memo.where({ id: 1 }).update({ price: 6 });
  await db.adapter.execute("UPDATE memos SET owner = 'bo' WHERE id = 1");
  await Memo.create({ id: 3, owner: "cy", folder });
  for (const id of [1, 2]) await Memo.where({ id }).delete();

  const gone = ["DELETED", { id: 1 }];
  assert.deepEqual(await ada(), [["CREATED", memo(1)], ["UPDATED", memo(1)], gone, ["CREATED", memo(3)]]);
  assert.deepEqual(await payingAda(), [
    ["CREATED", memo(1, { cost: 5 })],
    ["UPDATED", memo(1, { cost: 6 })],
    gone,
    ["CREATED", memo(3, { cost: 5 })],
  ]);
  assert.deepEqual(await bo(), [["CREATED", memo(1)], ["CREATED", memo(3)], gone]);
  assert.deepEqual(
    (await boss()).map(([op, { id }]) => `${op} ${id}`),
    ["CREATED 1", "CREATED 2", "UPDATED 1", "UPDATED 1", "CREATED 3", "DELETED 1", "DELETED 2"],
  );
  assert.deepEqual(await anonymous(), []);
});

onEveryDatabase("users with the same rule result share one statement", async (db) => {
  await using server = await serving(db, Folder, Memo);
  const sockets = [];
  for (let i = 0; i < 6; i++) sockets.push(await server.join({ name: ["ada", "bo", "cy"][i % 3], device: i }));
  let checks = 0;
  db.adapter.onQuery(({ sql }) => checks += Number(/CASE WHEN.*shared/.test(sql)));
  await Memo.create({ id: 1, owner: "bo" });
  assert.deepEqual((await Promise.all(sockets.map((take) => take()))).map(({ length }) => length), [0, 1, 0, 0, 1, 0]);
  // The owner needs none.
  assert.equal(checks, 2);
});

onEveryDatabase("a rule that fails for one user sends that user nothing, and holds up no other", async (db) => {
  @Model({
    tableName: "slips",
    access: { read: (user) => user!.broken ? sql`no_such_function(1) = 1` : { team: user!.team } },
  })
  class Slip extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "integer", nullable: true })
    team!: number | null;
  }
  await using server = await serving(db, Slip);
  const failing = [];
  for (const user of [null, {}, { team: null }, { team: "one" }, { broken: true }]) {
    failing.push(await server.join(user));
  }
  const member = await server.join({ team: 1 });
  await Slip.createMany([{ team: null }, { team: 1 }]);
  assert.deepEqual(await member(), [["CREATED", { id: 2, team: 1 }]]);
  for (const take of failing) assert.deepEqual(await take(), []);
  assert.match(server.reports.text(), /changes of Slip cannot be sent/);
});

onEveryDatabase("a value that cannot be read from the log does not pass for NULL", async (db) => {
  @Model({ tableName: "drafts", access: { read: () => ({ lockedAt: isNull() }) } })
  class Draft extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "timestamp", nullable: true })
    lockedAt!: Date | null;
  }
  await using server = await serving(db, Draft);
  const take = await server.join(null);
  await db.adapter.execute("INSERT INTO drafts VALUES (1, 'some day'), (2, NULL)");
  assert.deepEqual(await take(), [["CREATED", { id: 2, lockedAt: null }]]);
}, { only: "sqlite" });

onEveryDatabase("a rule, a scope and a soft delete hold together, and a new key is a new row", async (db) => {
  @Model({ tableName: "tasks", defaultScope: { open: true }, access: { read: (user) => user && { team: user.team } } })
  class Task extends BaseModel {
    @PrimaryKey({ type: "integer" })
    id!: number;
    @Column({ type: "integer", hidden: true })
    team!: number;
    @Column({ type: "boolean", hidden: true, defaultValue: true })
    open!: boolean;
    @DeletedAt()
    deletedAt!: Date | null;
  }
  await using server = await serving(db, Task);
  const [red, blue] = [await server.join({ team: 1 }), await server.join({ team: 2 })];
  await Task.createMany([{ id: 1, team: 1 }, { id: 2, team: 2 }, { id: 3, team: 1, open: false }]);
  await db.adapter.execute("UPDATE tasks SET id = 4 WHERE id = 1");
  await Task.where({ id: 4 }).delete();
  await Task.where({ id: 2 }).update({ open: false });
  const lifeOf = (id: number) => [["CREATED", { id, deletedAt: null }], ["DELETED", { id }]];
  assert.deepEqual([await red(), await blue()], [[...lifeOf(1), ...lifeOf(4)], lifeOf(2)]);
});

onEveryDatabase("a rule that is judged in memory lets through the rows that a query by it finds", async (db) => {
  const uuid = (letter: string) => `${letter.repeat(8)}-0000-4000-8000-000000000000`;
  const samples = {
    integer: [-1, 0, 10],
    bigint: [9n, 9007199254740992n, 9007199254740993n],
    float: [-0.5, 0.1, 1e21],
    decimal: ["9.5", "10", "10.01"],
    boolean: [false, true],
    uuid: [uuid("a"), uuid("B")],
    varchar: ["a", "A", "a ", "a\u200B", "b"],
    text: ["\u00E9", "e", "e\u0301", "\u00E9\u0001", "F"],
    date: ["1999-12-31", "2000-01-01"],
  };
  const entries = Object.entries(samples) as [string, unknown[]][];
  const rules = entries.flatMap(([type, [first, second]]) => {
    const ordered = ["boolean", "uuid"].includes(type) ? [] : [gt(second), lte(second)];
    const tests = [second, isNull(), oneOf([first, second]), oneOf([]), ...ordered];
    return tests.flatMap((test) => [{ [type]: test }, not({ [type]: test })]);
  });
  const fields = Object.fromEntries(entries.map(([type]) => [type, { type, nullable: true }]));
  const Mix = model("mixes", fields as never, { access: { read: (user) => rules[user!.rule as number] as never } });
  await using server = await serving(db, Mix);
  const takes = await Promise.all(rules.map((_, rule) => server.join({ rule })));
  const rowOf = (i: number) => Object.fromEntries(entries.map(([type, values]) => [type, values[i] ?? null]));
  await Mix.createMany([0, 1, 2, 3, 4, 5].map(rowOf));
  for (const [i, rule] of rules.entries()) {
    const found = await Mix.where(rule as never).orderBy("id" as never).pluck("id" as never);
    assert.deepEqual((await takes[i]()).map(([, { id }]) => id), found, `Rule ${i}, on ${Object.keys(rules[i & ~1])}`);
  }
});

onEveryDatabase("a logged row is joined to a table made by hand under that table's collation", async (db) => {
  await db.adapter.execute(`
    CREATE TABLE teams (code varchar(9) PRIMARY KEY, boss int);
    CREATE TABLE jobs (id int PRIMARY KEY, teamCode varchar(9));
    INSERT INTO teams VALUES ('red', 1), ('blue', 2)`);
  @Model({ tableName: "teams", access: {} })
  class Team extends BaseModel {
    @PrimaryKey({ type: "varchar", length: 9 })
    code!: string;
    @Column({ type: "integer" })
    boss!: number;
  }
  @Model({ tableName: "jobs", access: { read: () => ({ team: { boss: 1 } }) } })
  class Job extends BaseModel {
    @PrimaryKey({ type: "integer" })
    id!: number;
    @Column({ type: "varchar", length: 9 })
    teamCode!: string;
    @ManyToOne(() => Team, { foreignKey: "teamCode" })
    team!: Team;
  }
  using _reports = captureReports();
  await using sync = new RealTimeSync({ port: 0, models: [Job] });
  await sync.start();
  await using socket = await openSocket(`ws://127.0.0.1:${sync.port}`);
  await db.adapter.execute("INSERT INTO jobs VALUES (1, 'BLUE'), (2, 'RED'), (3, 'red')");
  assert.deepEqual((await socket.next()).payload, { id: 2, teamCode: "RED" });
}, { only: "mysql" });

onEveryDatabase("a change under a rule on exact text is sent while its table is locked", async (db) => {
  const Note = model("notes", { owner: { type: "text" } }, { access: { read: () => ({ owner: "ada" }) } });
  await using server = await serving(db, Note);
  const take = await server.join({});
  await using writer = await (await db.connect()).begin();
  await using locker = await (await db.connect()).begin();
  await writer.execute("INSERT INTO notes (owner) VALUES ('bo'), ('ada')");
  const locked = locker.execute("LOCK TABLE notes");
  const waiters = "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = 'notes'::regclass";
  await until("the lock is waited for", async () => (await writer.execute(waiters)).rowCount > 0);
  await writer.commit();
  await locked;
  assert.deepEqual((await take()).map(([, { owner }]) => owner), ["ada"]);
}, { only: "postgres" });
