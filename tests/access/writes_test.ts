import assert from "node:assert/strict";
import {
  AccessDeniedError,
  AfterCommit,
  AfterCreate,
  BaseModel,
  BeforeValidate,
  Column,
  DeletedAt,
  field,
  type HookEvent,
  increment,
  ManyToMany,
  ManyToOne,
  Model,
  NotFoundError,
  PrimaryKey,
  QueryError,
  UniqueViolationError,
} from "../../mod.ts";
import { refuses } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { type Loose, model } from "../support/evolving.ts";
import { ADA, ADMIN, BO, Circle, Note, Person, Reply, seedClub, Sticker } from "./club.ts";

const stored = () =>
  Note.query().withTrashed().orderBy("id").select(["id", "title", "ownerId", "views", "deletedAt"]).all();
const denied = (write: () => unknown, message?: RegExp) => refuses(write, AccessDeniedError, message);

onEveryDatabase("a row must match before an update and after any write, or nothing is written", async (db) => {
  await seedClub(db);
  const [notes, before] = [Note.as(ADA), await stored()];
  const [mine, theirs] = [() => notes.where({ id: 1 }).firstOrFail(), () => notes.where({ id: 4 }).firstOrFail()];
  await denied(() => Note.as(null).create({ title: "x", ownerId: 1 }));
  await denied(() => notes.create({ title: "x", ownerId: 2 }));
  await denied(() => notes.createMany([{ title: "x", ownerId: 1 }, { title: "y", ownerId: 2 }]));
  await denied(async () => (await mine()).assign({ ownerId: 2 }).save());
  await denied(async () => (await theirs()).assign({ ownerId: 1 }).save());
  await denied(async () => (await theirs()).delete());
  await denied(async () => (await theirs()).increment("views"));
  await denied(async () => (await mine()).increment("ownerId"));
  await denied(() => notes.where({ id: 1 }).update({ ownerId: 2 }));
  await denied(() => Note.as(null).where({ id: 2 }).delete());
  assert.deepEqual(await stored(), before);

  assert.equal(await notes.query().update({ views: increment(10) }, { all: true }), 2);
  assert.equal(await notes.query().delete({ all: true }), 2);
  assert.deepEqual([await Note.as(BO).query().restore(), await notes.query().restore()], [0, 2]);
  assert.deepEqual((await stored()).map(({ views }) => views), [11, 12, 3, 4]);

  const gone = await theirs();
  await Note.where({ id: 4 }).update({ shared: false });
  await refuses(() => gone.assign({ title: "x" }).save(), NotFoundError);
});

onEveryDatabase("a refused write does not tell that a private row has a unique value", async (db) => {
  await seedClub(db);
  const notes = Note.as(ADA);
  for (const title of ["n3", "free"]) {
    await denied(() => notes.create({ title, ownerId: 2 }));
    await denied(() => notes.where({ id: 1 }).update({ title, ownerId: 2 }));
    await denied(() => notes.upsert({ title, ownerId: 2 }, { on: ["ownerId", "title"] }));
  }
  await refuses(() => notes.create({ title: "n1", ownerId: 1 }), UniqueViolationError);
});

onEveryDatabase("each branch of an upsert has its rule, and rivals both succeed", async (db) => {
  await seedClub(db);
  const upsert = (title: string, ownerId: number) =>
    Note.as(ADA).upsert({ title, ownerId, views: 9 }, { on: ["ownerId", "title"] });
  await denied(() => upsert("n4", 2), /may not update/);
  assert.equal((await upsert("n1", 1)).id, 1);
  const rivals = await Promise.all([1, 2, 3, 4].map(() => upsert("new", 1)));
  assert.equal(new Set(rivals.map(({ id }) => id)).size, 1);
  assert.deepEqual((await stored()).map(({ views }) => views), [9, 2, 3, 4, 9]);
});

onEveryDatabase("a user writes only the columns that are open to them", async (db) => {
  await seedClub(db);
  const ada = () => Person.as(ADA).where({ id: 1 }).firstOrFail();
  for (const values of [{ rank: "boss" }, { salary: 1 }, { secret: "x" }]) {
    await denied(async () => (await ada()).assign(values));
    await denied(() => Person.as(ADA).where({ id: 1 }).update(values));
  }
  await denied(async () => await Object.assign(await ada(), { salary: 90 }).save(), /Person\.salary/);
  await denied(() => Note.as(ADA).create({ title: "x", ownerId: 1, stars: 5 }), /Note\.stars/);
  await denied(() => Note.as(ADA).create({ id: 9, title: "x", ownerId: 1 }), /Note\.id/);
  assert.equal((await Note.as(ADA).create({ title: "x", ownerId: 1 })).stars, 0);

  // A right guess at a value that cannot be read is written like a wrong one.
  const guessing = (await ada()).assign({ pin: "1234" });
  await guessing.save();
  assert.deepEqual([guessing.version, guessing.pin, guessing.salary], [2, undefined, undefined]);
  assert.equal((await Person.findById(1))!.salary, 90);
});

onEveryDatabase("a row that cannot be read cannot be linked to, just as a missing one", async (db) => {
  await seedClub(db);
  const replies = Reply.as(ADA);
  await Note.where({ id: 2 }).delete();
  for (const noteId of [2, 3, 99]) {
    const message = /Note to link to does not exist, or you may not read it/;
    await denied(() => replies.create({ body: "x", noteId }), message);
    await denied(() => replies.where({ id: 1 }).update({ noteId }), message);
  }
  const secret = (await Note.findById(3))!;
  await denied(() => replies.create({ body: "x", note: secret }));
  await replies.create({ body: "x", noteId: 4 });

  // Rows that come along are written under the same user, wherever they were made.
  const ada = (await Person.as(ADA).findById(1))!;
  await refuses(() => ada.related("notes").add(secret), NotFoundError);
  await denied(async () => await ada.related("notes").add((await Note.findById(4))!));
  await denied(() => replies.create({ body: "x", note: Object.assign(new Note(), { title: "x", ownerId: 2 }) }));
  await secret.reload();
  assert.equal(secret.ownerId, 2);
  assert.equal((await ada.related("notes").create({ title: "nested" })).ownerId, 1);
});

onEveryDatabase("a join table is written by whoever may update its owner", async (db) => {
  await seedClub(db);
  const [star, mine, theirs] = [
    await Sticker.as(ADA).findById(1),
    await Note.as(ADA).findById(1),
    await Note.as(ADA).findById(4),
  ];
  await denied(() => theirs!.related("stickers").add(star!));
  await denied(() => star!.related("notes").add(theirs!));
  await mine!.related("stickers").add(star!);
  await Note.where({ id: 3 }).firstOrFail().then((note) => note.related("stickers").add(star!));
  await star!.related("notes").set([]);
  assert.deepEqual(await (await Sticker.findById(1))!.related("notes").query().pluck("id"), [3]);

  // Being in a circle gives rights, so nobody can put themselves into one.
  const [bo, inner] = [await Person.as(BO).findById(2), await Circle.as(BO).findById(1)];
  await denied(() => bo!.related("circles").add(inner!), /may not update this Circle/);
  await (await Circle.as(ADA).findById(1))!.related("people").add((await Person.as(ADA).findById(2))!);
  await denied(() => Circle.as(BO).create({ name: "Empty" }));
  await Circle.as(BO).create({ name: "Own", people: [bo!] });
});

onEveryDatabase("a join model is written under its own rules", async (db) => {
  const Group: Loose = model("groups", { tools: ManyToMany(() => Tool, { through: () => Loan }) }, {
    access: { read: true },
  });
  const Tool = model("tools", {}, { access: "public" });
  const onlyAdmin = (user: { role?: string } | null) => user?.role === "admin";
  const Loan = model("loans", { group: ManyToOne(() => Group), tool: ManyToOne(() => Tool) }, {
    access: { read: true, create: onlyAdmin },
  });
  await db.sync(Group, Tool, Loan);
  const [, tool] = [await Group.create({}), await Tool.create({})];
  const tools = async (user: object) => (await Group.as(user).findById(1 as never))!.related("tools" as never);
  await denied(async () => (await tools(ADA)).add(tool as never));
  await (await tools(ADMIN)).add(tool as never);
  await denied(async () => (await tools(ADMIN)).remove(tool as never));
  assert.equal(await Loan.query().count(), 1);
});

onEveryDatabase("hooks are server code: they know the user, see all, and leave nothing behind", async (db) => {
  const seen: unknown[] = [];
  @Model({ tableName: "tips", access: { create: (user) => user && { fromId: user.id } } })
  class Tip extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "integer", readOnly: true })
    fromId!: number;
    @Column({ type: "text", nullable: true, access: { read: false } })
    memo?: string;
    @ManyToOne(() => Note)
    note!: Note;

    @BeforeValidate()
    stamp({ user }: HookEvent) {
      this.fromId ??= user!.id;
    }

    @AfterCreate()
    async annotate() {
      this.note = (await Note.findById(3))!;
      this.memo = (await this.note.owner).name;
      await this.save();
    }

    @AfterCommit()
    tell() {
      seen.push(this.memo);
    }
  }
  await seedClub(db);
  await db.sync(Tip);
  const tip = await Tip.as(ADA).create({});
  assert.deepEqual([tip.fromId, tip.memo, seen], [1, undefined, ["Bo", "Bo"]]);
  assert.equal(await tip.note, null);
  assert.equal((await Tip.findById(1))!.memo, "Bo");
});

onEveryDatabase("an instance gives nothing away through its changes, an expression or another key", async (db) => {
  await seedClub(db);
  const ada = (await Person.as(ADA).findById(1))!;
  for (const pin of ["0", "1234"]) {
    assert.deepEqual([ada.assign({ pin }).changes(), ada.isDirty("pin")], [
      { pin: { from: undefined, to: pin } },
      true,
    ]);
  }
  await denied(() => Person.as(ADA).where({ id: 1 }).update({ name: field("pin") }), /Person\.pin/);
  const note = Object.assign((await Note.as(ADA).findById(1))!, { id: 3 });
  await refuses(() => note.related("replies").create({ body: "x" }), QueryError, /key of this Note has changed/);
  await refuses(async () => await note.replies, QueryError, /key of this Note has changed/);
  await denied(() => note.save(), /Note\.id/);
  const inner = (await Circle.as(ADA).findById(1))!;
  await denied(() => inner.related("people").set([]));
});

onEveryDatabase("linking again does not bring back a soft-deleted join row's own values", async (db) => {
  const Club: Loose = model("clubs", { tools: ManyToMany(() => Tool, { through: () => Seat }) }, { access: "public" });
  const Tool = model("tools", {}, { access: "public" });
  const key = PrimaryKey({ type: "integer" });
  const members = {
    id: null,
    clubId: key,
    toolId: key,
    rank: { type: "text", defaultValue: "guest" },
    gone: DeletedAt(),
  } as const;
  const Seat = model("seats", { ...members, club: ManyToOne(() => Club), tool: ManyToOne(() => Tool) }, {
    access: { read: true, create: true },
  });
  await db.sync(Club, Tool, Seat);
  const [, tool] = [await Club.create({}), await Tool.create({})];
  await (await Seat.create({ clubId: 1, toolId: 1, rank: "owner" } as never)).delete();
  await denied(async () => (await Club.as(ADA).findById(1 as never))!.related("tools" as never).add(tool as never));
  assert.equal(await Seat.query().count(), 0);
});

onEveryDatabase("rows without a key are held to the update rule too", async (db) => {
  const own = () => ({ ownerId: 1 });
  const Entry = model("entries", { id: null, ownerId: { type: "integer" }, note: { type: "text" } }, {
    access: { read: true, update: own },
  });
  await db.sync(Entry);
  await Entry.createMany([{ ownerId: 1, note: "a" }, { ownerId: 2, note: "a" }] as never);
  assert.equal(await Entry.as(ADA).query().update({ note: "b" } as never, { all: true }), 1);
  await denied(() => Entry.as(ADA).query().update({ ownerId: 2 } as never, { all: true }));
});
