import assert from "node:assert/strict";
import {
  BaseModel,
  Column,
  CreatedAt,
  type DatabaseAdapter,
  Model,
  NotFoundError,
  PrimaryKey,
  QueryError,
  some,
  StaleRecordError,
  syncSchema,
  UpdatedAt,
  Version,
} from "../../mod.ts";
import { refuses, untyped } from "../support/assertions.ts";
import { BLOG, Post, Tag, User } from "../support/blog.ts";
import { onEveryDatabase } from "../support/databases.ts";

@Model()
class Note extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar" })
  title!: string;
  @Column({ type: "integer", defaultValue: 0 })
  likes!: number;
  @Column({ type: "decimal", precision: 30, scale: 2, defaultValue: "0" })
  price!: string;
  @Column({ type: "json", nullable: true })
  meta?: { tags: string[] };
  @Column({ type: "timestamp", nullable: true })
  dueAt?: Date;
  @CreatedAt()
  createdAt!: Date;
  @UpdatedAt()
  updatedAt!: Date;
}

@Model()
class Draft extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar", unique: true })
  title!: string;
  @Column({ type: "integer", defaultValue: 0 })
  edits!: number;
  @Version()
  version!: number;
}

const LONG_AGO = new Date("2001-01-01T00:00:00Z");

onEveryDatabase("save writes only what changed, so two editors keep each other's work", async (db) => {
  await db.sync(Note);
  const { id } = await Note.create({ title: "a", meta: { tags: [] }, dueAt: new Date(0) });
  const [first, second] = [(await Note.findById(id))!, (await Note.findById(`${id}`))!];
  assert.deepEqual(await db.statements(() => first.save()), []);
  first.title = "b";
  assert.deepEqual([first.isDirty(), first.isDirty("title"), first.isDirty("likes")], [true, true, false]);
  assert.deepEqual(first.changes(), { title: { from: "a", to: "b" } });
  second.meta!.tags.push("in place");
  second.dueAt!.setTime(1000);
  second.title = untyped(undefined);
  assert.deepEqual(Object.keys(second.changes()), ["meta", "dueAt"]);
  await first.save();
  await second.save();
  assert.equal(first.isDirty() || second.isDirty(), false);
  first.likes = 99;
  await first.reload();
  assert.deepEqual([first.title, first.likes, first.meta, first.dueAt], [
    "b",
    0,
    { tags: ["in place"] },
    new Date(1000),
  ]);

  await first.delete();
  await refuses(() => first.save(), NotFoundError);
  await refuses(() => second.assign({ title: "c" }).save(), NotFoundError);
  await refuses(() => second.reload(), NotFoundError);
  await refuses(() => new Note().delete(), NotFoundError, /never saved/);
  for (const key of [id, "seven", 1.5, "99999999999", "1 or 1=1"]) assert.equal(await Note.findById(key), null);

  const once = new Note().assign({ title: "once" });
  await Promise.all([once.save(), once.save(), once.save()]);
  assert.equal(await Note.query().count(), 1);
});

onEveryDatabase("increment is atomic and exact, and every write moves updatedAt but not createdAt", async (db) => {
  await db.sync(Note);
  const note = await Note.create({ title: "a", price: "12345678901234567890.10" });
  assert.deepEqual(note.createdAt, note.updatedAt);
  const copies = await Promise.all([1, 2, 3, 4].map(() => Note.findById(note.id)));
  await Promise.all(copies.map((copy) => copy!.increment("likes", 2)));
  note.title = "unsaved";
  await note.decrement("likes");
  await note.increment("price", "0.01");
  assert.deepEqual([note.likes, note.price, Object.keys(note.changes())], [7, "12345678901234567890.11", ["title"]]);
  await refuses(() => note.increment("title"), QueryError, /not a number/);

  const writes = [
    () => note.touch(),
    () => note.increment("likes"),
    () => note.assign({ title: "b" }).save(),
    () => Note.where({ id: note.id }).update({ title: "c" }),
    () => Note.upsert({ id: note.id, title: "d" }),
  ];
  for (const write of writes) {
    await Note.where({ id: note.id }).update({ createdAt: LONG_AGO, updatedAt: LONG_AGO });
    await note.reload();
    await write();
    await note.reload();
    assert.ok(note.updatedAt > LONG_AGO, String(write));
    assert.deepEqual(note.createdAt, LONG_AGO);
  }
});

onEveryDatabase("a version column refuses a stale save or delete, whatever wrote in between", async (db) => {
  await db.sync(Draft);
  const draft = await Draft.create({ title: "a" });
  assert.equal(draft.version, 1);
  const writes = [
    () => draft.assign({ edits: 1 }).save(),
    () => draft.increment("edits"),
    () => Draft.where({ title: "a" }).update({ edits: 7 }),
    () => Draft.upsert({ title: "a", edits: 8 }, { on: ["title"] }),
  ];
  for (const write of writes) {
    const stale = (await Draft.findById(draft.id))!;
    await write();
    await refuses(() => stale.assign({ title: "lost" }).save(), StaleRecordError, /Reload it/);
    await refuses(() => stale.delete(), StaleRecordError);
  }
  await draft.reload();
  assert.deepEqual(draft.toJSON(), { id: 1, title: "a", edits: 8, version: 5 });
  // A form sends back the version that it was shown.
  await refuses(() => draft.assign({ title: "b", version: 4 }).save(), StaleRecordError);
  await draft.assign({ version: 5 }).save();
  assert.equal(draft.version, 6);
});

onEveryDatabase("save, delete and toJSON can be overridden, and private fields survive loading", async (db) => {
  const calls: string[] = [];
  @Model()
  class Memo extends BaseModel {
    #mark = "!";
    @PrimaryKey()
    id!: number;
    @Column({ type: "text" })
    body: string = "initial";
    override async save(adapter?: DatabaseAdapter): Promise<void> {
      this.body = this.body.trim();
      await super.save(adapter);
      calls.push(`saved ${this.id}`);
    }
    override async delete(adapter?: DatabaseAdapter): Promise<void> {
      await super.delete(adapter);
      calls.push("deleted");
    }
    override toJSON() {
      return { ...super.toJSON(), loud: this.body + this.#mark };
    }
  }
  await db.sync(Memo);
  await Memo.create({ body: " hi " });
  const memo = (await Memo.findById(1))!;
  assert.equal(JSON.stringify([memo]), `[{"id":1,"body":"hi","loud":"hi!"}]`);
  await memo.delete(db.adapter);
  assert.deepEqual([calls, await Memo.query().count()], [["saved 1", "deleted"], 0]);
});

onEveryDatabase("an instance stays with the database that it came from", async (db) => {
  const other = await db.connect({ url: "sqlite::memory:" });
  await db.sync(...BLOG);
  await syncSchema(other, BLOG);
  await Post.using(other).create({ title: "Away", author: { name: "Ada" } });
  const post = (await Post.findById(1, other))!;
  await post.assign({ views: 1 }).save();
  await post.related("tags").create({ label: "far" });
  assert.equal((await post.author).name, "Ada");
  assert.equal(await Post.using(other).where({ views: 1, tags: some() }).count(), 1);
  assert.deepEqual([await Post.query().count(), await User.query().count(), await Tag.query().count()], [0, 0, 0]);
});
