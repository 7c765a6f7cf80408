import assert from "node:assert/strict";
import {
  AfterSave,
  BaseModel,
  BeforeSave,
  Column,
  createHandler,
  HaltedError,
  Model,
  ORM,
  PrimaryKey,
} from "../../mod.ts";
import { refuses } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { captureReports } from "../support/reports.ts";
import { Book, Shelf } from "./models.ts";
import { plugged } from "./support.ts";

onEveryDatabase("hooks for all models run after a model's own, in order, until they are removed", async (db) => {
  const ran: string[] = [];
  @Model({ tableName: "notes" })
  class Note extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "text" })
    text!: string;
    @BeforeSave({ order: 99 })
    before() {
      ran.push("own before");
    }
    @AfterSave()
    after() {
      ran.push("own after");
    }
  }
  await db.sync(Note);
  await Note.create({ text: "early" });
  ran.length = 0;
  {
    using _first = plugged(() =>
      ORM.addHooks({
        beforeValidate: (row) => row.text ??= "filled",
        beforeSave: (_, { model }) => ran.push(`first before ${model.name}`),
        afterCommit: () => ran.push("commit"),
      })
    );
    using _second = plugged(() =>
      ORM.addHooks({
        beforeSave: (row) => row.text !== "no" && ran.push("second before"),
        afterSave: () => ran.push("second after"),
        afterWrite: () => ran.push("write"),
      }), "second");
    assert.equal((await Note.create({})).text, "filled");
    assert.deepEqual(ran, [
      "own before",
      "first before Note",
      "second before",
      "own after",
      "second after",
      "write",
      "commit",
    ]);
    await refuses(() => Note.create({ text: "no" }), HaltedError, /beforeSave hook of the plugin "second"/);
  }
  await Note.create({ text: "no" });
  assert.deepEqual(await Note.query().orderBy("id").pluck("text"), ["early", "filled", "no"]);
});

onEveryDatabase("afterWrite hears of every kind of write, and takes it back by throwing", async (db) => {
  await db.sync(Shelf, Book);
  const book = await Book.create({ title: "a" });
  const heard: string[] = [];
  let fails = false;
  using _ = plugged(() =>
    ORM.addHooks({
      afterWrite(row, { model, operation }) {
        if (fails) throw new RangeError("refused");
        heard.push(`${operation} ${model.name} ${row.title ?? row.name}`);
      },
    })
  );
  const stored = async () =>
    JSON.stringify([await Shelf.query().all(), await Book.query().withTrashed().orderBy("id").all()]);
  const writes: [() => Promise<unknown>, string[]][] = [
    [() => Shelf.create({ name: "s", books: [{ title: "b" }] }), ["create Book b", "create Shelf s"]],
    [() => Book.createMany([{ title: "c" }, { title: "d" }]), ["create Book c", "create Book d"]],
    [() => Book.upsert({ title: "c", loans: 2n }, { on: ["title"] }), ["upsert Book c"]],
    [() => book.assign({ loans: 1n }).save(), ["update Book a"]],
    [() => book.increment("loans"), ["update Book a"]],
    [() => book.touch(), ["update Book a"]],
    [() => book.delete(), ["delete Book a"]],
    [() => book.restore(), ["update Book a"]],
    [() => book.forceDelete(), ["delete Book a"]],
    [() => Book.where({ title: "d" }).update({ title: "e" }), ["update Book e"]],
    [() => Book.as({ id: 1 }).where({ title: "e" }).delete(), ["delete Book e"]],
    [() => Book.query().restore(), ["update Book e"]],
    [() => Book.where({ title: "e" }).forceDelete(), ["delete Book e"]],
  ];
  for (const [write, expected] of writes) {
    const before = await stored();
    fails = true;
    await refuses(write, RangeError);
    assert.equal(await stored(), before, String(write));
    fails = false;
    await write();
    assert.deepEqual(heard.splice(0), expected);
  }
});

onEveryDatabase("a model that appliesTo leaves out is written without hooks or a transaction", async (db) => {
  await db.sync(Shelf, Book);
  const shelf = await Shelf.create({ name: "s" });
  using _ = plugged(() => ORM.addHooks({ appliesTo: ({ Class }) => Class === Book, beforeSave: () => false }));
  assert.equal((await db.statements(() => shelf.assign({ name: "t" }).save())).length, 1);
  await refuses(() => Book.create({ title: "a" }), HaltedError);
});

onEveryDatabase("GraphQL's bulk mutations run the hooks for all models on each row", async (db) => {
  using _reports = captureReports();
  await db.sync(Shelf, Book);
  await Shelf.create({ name: "kept" });
  using _ = plugged(() => ORM.addHooks({ beforeSave: () => false, beforeDelete: () => false }));
  const app = await createHandler({ adapter: db.adapter, models: [Shelf, Book] });
  try {
    for (const mutation of [`updateShelves(all: true, input: { name: "x" })`, "deleteShelves(all: true)"]) {
      const body = JSON.stringify({ query: `mutation { ${mutation} { count } }` });
      const headers = { "content-type": "application/json" };
      const response = await app.fetch(new Request("http://localhost/graphql", { method: "POST", headers, body }));
      assert.match(await response.text(), /HALTED/);
    }
  } finally {
    await app.close();
  }
  assert.deepEqual((await Shelf.query().all()).map(({ name }) => name), ["kept"]);
});
