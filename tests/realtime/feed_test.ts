import assert from "node:assert/strict";
import { ManyToOne, OneToMany, PrimaryKey, some } from "../../mod.ts";
import { ADA, ADMIN, Note, Person, seedClub, Sticker } from "../access/club.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { type Loose, model } from "../support/evolving.ts";
import { startSync } from "./engine_support.ts";

onEveryDatabase(
  "a row that enters a filter or the reader's rights is an insert, and one that leaves a bare key",
  async (db) => {
    await seedClub(db);
    await using sync = await startSync(db);
    const ada = await sync.open(ADA);
    const [notes, people] = [
      await ada.feed("Note", { where: { title: { startsWith: "n" } } }),
      await ada.feed("Person"),
    ];
    await Note.where({ id: 3 }).update({ views: 9 });
    await Note.where({ id: 3 }).update({ shared: true });
    await Note.where({ id: 3 }).update({ views: 10 });
    await Note.where({ id: 4 }).update({ shared: false, title: "now private" });
    await Note.where({ id: 1 }).update({ title: "other" });
    await Note.where({ id: 4 }).delete();
    await Note.where({ id: 2 }).delete();
    await Person.where({ id: 2 }).update({ name: "Bob", salary: 5 });
    await ada.settled();
    assert.deepEqual(notes.changes.map(({ row }) => row?.views), [9, 10, undefined, undefined, undefined]);
    assert.deepEqual(notes.take(), ["insert 3", "update 3", "delete 4", "delete 1", "delete 2"]);
    assert.deepEqual(people.changes[0].row, { id: 2, name: "Bob", rank: "member", version: 2, shout: "BOB" });
  },
);

onEveryDatabase("a feed resumes from any of its cursors with exactly the rest", async (db) => {
  const Code = model("Code", { id: PrimaryKey({ type: "integer" }) }, { access: "public" });
  await db.sync(Code);
  await using sync = await startSync(db, [Code]);
  const client = await sync.open(null);
  const { changes } = await client.feed("Code");
  await Code.createMany([{ id: 1 }, { id: 2 }] as never);
  await Code.where({ id: 1 } as never).update({ id: 3 } as never);
  await Code.where({ id: 2 } as never).delete();
  await client.settled();
  const all = ["insert 1", "insert 2", "delete 1", "insert 3", "delete 2"];
  const resumed = await Promise.all(changes.map(({ cursor }) => client.feed("Code", { after: cursor })));
  const junk = await client.feed("Code", { after: "junk" });
  await Code.create({ id: 4 } as never);
  await client.settled();
  assert.deepEqual(resumed.map((feed) => feed.take()), all.map((_, i) => [...all.slice(i + 1), "insert 4"]));
  assert.deepEqual(junk.take(), ["reset", "insert 4"]);
});

onEveryDatabase("a truncate is a reset in its place, and what follows it arrives", async (db) => {
  await seedClub(db);
  await using sync = await startSync(db);
  const admin = await sync.open(ADMIN);
  const [feed, live] = [await admin.feed("Sticker"), await admin.live("Sticker")];
  await db.adapter.transaction(async () => {
    await db.adapter.execute("TRUNCATE stickers CASCADE");
    await Sticker.create({ label: "moon" });
  });
  await admin.settled();
  assert.deepEqual([feed.take(), live.ids()], [["reset", "insert 2"], [2]]);
}, { only: "postgres" });

async function rooms(db: TestDatabase) {
  const Room: Loose = model("Room", { seats: OneToMany(() => Seat) });
  const Seat: Loose = model("Seat", {
    userId: { type: "integer" },
    room: ManyToOne(() => Room, { onDelete: "CASCADE" }),
  });
  const Memo = model("Memo", {
    room: ManyToOne(() => Room, { onDelete: "CASCADE" }),
    body: { type: "text", defaultValue: "" },
  }, {
    access: { read: (user) => user && { room: { seats: some({ userId: user.id }) } } },
  });
  await db.sync(Room, Seat, Memo);
  await Room.createMany([{ seats: [{ userId: 1 }] }, {}] as never);
  await Memo.createMany([{ roomId: 1 }, { roomId: 2 }] as never);
  return {
    Room,
    Seat,
    Memo,
    edit: (id: number) => Memo.where({ id } as never).update({ body: crypto.randomUUID() } as never),
  };
}

onEveryDatabase("a feed tells of the rows that another table shows or hides", async (db) => {
  const { Room, Seat, Memo, edit } = await rooms(db);
  await using sync = await startSync(db, [Memo]);
  const ada = await sync.open(ADA);
  const feed = await ada.feed("Memo");
  const after = async (write: () => Promise<unknown>) => {
    await write();
    await ada.settled();
    return feed.take();
  };
  assert.deepEqual(await after(() => edit(1).then(() => edit(2))), ["update 1"]);
  assert.deepEqual(await after(() => Seat.create({ userId: 1, roomId: 2 } as never)), ["insert 2"]);
  const leaveAndEdit = () =>
    db.adapter.transaction(() => Seat.where({ roomId: 1 } as never).delete().then(() => edit(1)));
  assert.deepEqual(await after(leaveAndEdit), ["delete 1"]);
  assert.deepEqual(await after(() => edit(1)), []);
  // The row goes together with all that made it readable.
  assert.deepEqual(await after(() => Room.where({ id: 2 } as never).delete()), ["delete 2", "reset"]);
});

onEveryDatabase("rows that appear together and are too large to hold are a reset", async (db) => {
  const { Seat, Memo, edit } = await rooms(db);
  const body = "x".repeat(1 << 20);
  for (let i = 0; i < 65; i++) await Memo.create({ roomId: 2, body } as never);
  await using sync = await startSync(db, [Memo]);
  const ada = await sync.open(ADA);
  const feed = await ada.feed("Memo");
  await Seat.create({ userId: 1, roomId: 2 } as never);
  await ada.settled();
  await edit(2);
  await ada.settled();
  assert.deepEqual(feed.take(), ["reset", "update 2"]);
});

onEveryDatabase("a row that was visible only between two batches is not left with the reader", async (db) => {
  const { Seat, Memo } = await rooms(db);
  await using sync = await startSync(db, [Memo]);
  const ada = await sync.open(ADA);
  const feed = await ada.feed("Memo");
  // Another program's writes are read together, at the next poll.
  const other = await db.connect();
  const [seats, memos] = [Seat.using(other), Memo.using(other)];
  for (
    const hide of [() => seats.where({ roomId: 2 } as never).delete(), () => memos.where({ id: 2 } as never).delete()]
  ) {
    await seats.create({ userId: 1, roomId: 2 } as never);
    await hide();
    await ada.settled();
    assert.match(feed.take().join(), /(delete 2|reset)$/);
  }
});

onEveryDatabase("a feed that missed a change of its reader's rights gets a reset, and otherwise none", async (db) => {
  const { Seat, Memo, edit } = await rooms(db);
  await using sync = await startSync(db, [Memo]);
  const ada = await sync.open(ADA);
  const first = await ada.feed("Memo");
  await edit(1);
  await ada.settled();
  first.stop();
  const resumed = async () => {
    const feed = await ada.feed("Memo", { after: first.changes[0].cursor });
    await ada.settled();
    return feed.take();
  };
  await Seat.create({ userId: 2, roomId: 1 } as never);
  await edit(1);
  assert.deepEqual(await resumed(), ["update 1"]);
  await Seat.where({ userId: 1 } as never).delete();
  assert.deepEqual(await resumed(), ["reset"]);
});
