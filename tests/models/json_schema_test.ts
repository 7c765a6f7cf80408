import assert from "node:assert/strict";
import {
  BaseModel,
  Column,
  Computed,
  CreatedAt,
  customType,
  ManyToOne,
  Model,
  PrimaryKey,
  QueryError,
  rules,
  Validate,
  ValidateMultiple,
  Version,
} from "../../mod.ts";
import { issuesFrom, refuses, untyped } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { modelWith, strictAjv } from "./json_schema_support.ts";

@Model({ description: "Something to read." })
class Article extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", length: 9, description: "The headline." }) @Validate(rules.length({ min: 2 }))
  title!: string;
  @Column({ type: "enum", values: ["draft", "live"], defaultValue: "draft" })
  state!: string;
  @Column({ type: "timestamp", nullable: true })
  dueAt?: Date | null;
  @Column({ type: "bigint", defaultValue: 5n }) @Validate({ validator: (reads: bigint) => reads !== 13n })
  reads!: bigint;
  @Column({ type: "text" })
  language: string = "en";
  @Column({ type: "text", hidden: true, nullable: true })
  secret?: string;
  @Column({ type: "integer", defaultValue: 700, access: { read: (user) => user?.isEditor === true } })
  fee!: number;
  @CreatedAt()
  createdAt!: Date;
  @Version()
  version!: number;
  @ManyToOne(() => Article)
  parent!: Article | null;
  @Computed({ type: "enum" })
  get mood(): string {
    return "calm";
  }
}

const WRITABLE = ["title", "state", "dueAt", "reads", "language", "fee", "parentId"];

Deno.test("the row's schema has what clients read, in the spelling that Rex writes", () => {
  const { properties = {}, required, ...rest } = Article.jsonSchema("row");
  assert.deepEqual(rest, {
    $schema: "https://json-schema.org/draft/2020-12/schema",
    title: "Article",
    description: "Something to read.",
    type: "object",
  });
  assert.deepEqual(Object.keys(properties).sort(), [...WRITABLE, "id", "createdAt", "version", "mood"].sort());
  assert.deepEqual(Object.keys(properties).filter((name) => !required!.includes(name)), ["fee", "mood"]);
  assert.deepEqual(properties.title, { description: "The headline.", type: "string", maxLength: 9 });
  assert.deepEqual(properties.dueAt, { type: ["string", "null"], format: "date-time" });
  assert.deepEqual(properties.id, { type: "integer", readOnly: true });
  assert.deepEqual(properties.mood, { type: "string", readOnly: true });
  assert.deepEqual(Article.jsonSchema(), Article.jsonSchema("row"));
});

Deno.test("an input's schema has what clients write, and only a new row's has defaults and requirements", () => {
  const [create, update] = [Article.jsonSchema("create"), Article.jsonSchema("update")];
  const defaults = ({ properties = {} }: typeof create) =>
    Object.entries(properties).flatMap(([name, item]) => "default" in item ? [[name, item.default]] : []);
  for (const schema of [create, update]) {
    assert.deepEqual(Object.keys(schema.properties!), WRITABLE);
    assert.equal(schema.properties!.title.minLength, 2);
    assert.deepEqual(JSON.parse(JSON.stringify(schema)), schema);
    strictAjv().compile(schema);
  }
  assert.deepEqual([create.required, defaults(create)], [["title"], [["state", "draft"], ["reads", "5"]]]);
  assert.deepEqual([update.required, defaults(update)], [undefined, []]);
});

Deno.test("a key that clients choose is in a new row's values, and not in an update's", async () => {
  @Model()
  class Country extends BaseModel {
    @PrimaryKey({ type: "varchar" })
    code!: string;
  }
  assert.deepEqual(Country.jsonSchema("create").required, ["code"]);
  assert.deepEqual(Country.jsonSchema("update").properties, {});
  assert.deepEqual(await issuesFrom(Country.validatePlain({ code: "fr" }, { partial: true })), [
    "code: cannot be written",
  ]);
});

Deno.test("a user's schemas and validation have only the columns open to that user", async () => {
  const [guest, editor] = [Article.as(null), Article.as({ isEditor: true })];
  for (const kind of ["row", "create", "update"] as const) {
    assert.deepEqual([guest, editor].map((user) => "fee" in user.jsonSchema(kind).properties!), [false, true]);
  }
  assert.ok(["fee", "mood"].every((name) => editor.jsonSchema("row").required!.includes(name)));
  assert.deepEqual(await issuesFrom(guest.validatePlain({ title: "Tea", fee: 1 })), ["fee: cannot be written"]);
  assert.deepEqual(await editor.validatePlain({ title: "Tea", fee: 1 }), { title: "Tea", fee: 1 });
});

Deno.test("a schema claims nothing about a value that a custom type converts first", async () => {
  const code = customType({
    base: "varchar",
    length: 2,
    encode: (it: string) => it.trim(),
    decode: (it) => `#${it}`.slice(1),
  });
  const Sample = modelWith("Sample", { code: { column: { type: code }, rules: [rules.length({ max: 3 })] } });
  const check = strictAjv().compile(Sample.jsonSchema("create"));
  assert.deepEqual(await Sample.validatePlain({ code: " ab" }), { code: " ab" });
  assert.deepEqual([check({ code: " ab" }), check({ code: 1 })], [true, false]);
});

Deno.test("changing a schema changes neither the model nor the next schema", () => {
  const Sample = modelWith("Sample", {
    tags: { column: { type: "json", defaultValue: ["a"] } },
    state: { column: { type: "enum", values: ["on"] } },
  });
  const [first, before] = [Sample.jsonSchema("create"), JSON.stringify(Sample.jsonSchema("create"))];
  (first.properties!.tags.default as string[]).push("b");
  first.properties!.state.enum!.push("off");
  assert.equal(JSON.stringify(Sample.jsonSchema("create")), before);
});

Deno.test("a wrong kind, a wrong option and a view's input are refused by name", async () => {
  await refuses(() => Article.jsonSchema(untyped("craete")), QueryError, /Did you mean "create"/);
  await refuses(() => Article.validatePlain({}, untyped({ partail: true })), QueryError, /Did you mean "partial"/);
  await refuses(() => Article.validatePlain({}, untyped({ unknown: "keep" })), QueryError, /"refuse" or "strip"/);
  const Total = modelWith("Total", { sum: { column: { type: "float" } } }, { view: true });
  assert.equal(Total.jsonSchema("row").properties!.sum.readOnly, true);
  await refuses(() => Total.jsonSchema("create"), QueryError, /it is a view/);
  await refuses(() => Total.validatePlain({}), QueryError, /it is a view/);
});

Deno.test("validatePlain converts the values, and reports every problem at once, with no database", async () => {
  assert.deepEqual(await Article.validatePlain({ title: "Tea", dueAt: "2031-04-09T18:30:00Z", reads: "7" }), {
    title: "Tea",
    dueAt: new Date("2031-04-09T18:30:00Z"),
    reads: 7n,
  });
  assert.deepEqual(
    await issuesFrom(Article.validatePlain({ state: 1, reads: "13", language: null, id: 1, secret: "" })),
    [
      'state: must be one of "draft", "live"',
      "title: is required",
      "language: must not be null",
      "reads: is not valid",
      "id: cannot be written",
      "secret: is not a known field",
    ],
  );
  assert.deepEqual(await Article.validatePlain({}, { partial: true }), {});
  for (const input of [null, [], "text", new Article()]) {
    await assert.rejects(Article.validatePlain(input), /must be a JSON object/);
  }
});

Deno.test("unknown properties are refused or stripped, those of Object.prototype too", async () => {
  const input = JSON.parse(`{ "title": "Tea", "__proto__": { "fee": 1 }, "constructor": 1, "save": 1, "parent": {} }`);
  assert.deepEqual(
    await issuesFrom(Article.validatePlain(input)),
    ["__proto__", "constructor", "save", "parent"].map((name) => `${name}: is not a known field`),
  );
  assert.deepEqual(await Article.validatePlain({ ...input, id: 1, secret: "" }, { unknown: "strip" }), {
    title: "Tea",
  });
});

onEveryDatabase(
  "a whole object passes the rules that read its row or the database, and a partial one does not",
  async (db) => {
    @Model()
    @Validate({ validator: (seat: Seat) => seat.name !== seat.owner, message: "is its owner", path: "name" })
    class Seat extends BaseModel {
      @PrimaryKey()
      id!: number;
      @Column({ type: "varchar" }) @ValidateMultiple([rules.uniqueness(), rules.confirmation("again")])
      name!: string;
      @Column({ type: "varchar" }) @Validate(rules.length({ min: 2 }))
      owner!: string;
      again?: string;
    }
    await db.sync(Seat);
    await Seat.create({ name: "A", again: "A", owner: "Ada" });
    const seats = Seat.using(db.adapter);
    assert.deepEqual((await issuesFrom(seats.validatePlain({ name: "A", owner: "A" }))).sort(), [
      "name: is already taken",
      "name: is its owner",
      "owner: must have a length of at least 2",
    ]);
    assert.deepEqual(await issuesFrom(seats.validatePlain({ name: "A", owner: "A" }, { partial: true })), [
      "owner: must have a length of at least 2",
    ]);
  },
);

onEveryDatabase("a model's own statics of the same names are left alone", async (db) => {
  const Sample = Object.assign(modelWith("Sample", { name: { column: { type: "text" } } }), {
    jsonSchema: "its own",
    validatePlain: () => assert.fail(),
  });
  await db.sync(Sample);
  await Sample.create(untyped({ name: "a" }));
  assert.deepEqual(Sample.using(db.adapter).jsonSchema("create").required, ["name"]);
  assert.deepEqual(await Sample.using(db.adapter).validatePlain({ name: "b" }), { name: "b" });
}, { only: "sqlite" });
