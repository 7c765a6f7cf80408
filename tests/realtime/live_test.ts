import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import { type AuthUser, gt, increment, ManyToMany, ManyToOne, some, sql } from "../../mod.ts";
import { metaOf } from "../../src/model/metadata.ts";
import { Query } from "../../src/query/query.ts";
import { specOf } from "../../src/query/spec.ts";
import { withWireQuery } from "../../src/query/wire.ts";
import { patchBetween } from "../../src/realtime/engine/patches.ts";
import { ADA, ADMIN, BO, Note, Person, Reply, seedClub, Sticker } from "../access/club.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { type Loose, model } from "../support/evolving.ts";
import { until } from "../support/until.ts";
import { readsOf, startSync } from "./engine_support.ts";

onEveryDatabase("a live query follows its includes, and shows only what its user may read", async (db) => {
  await seedClub(db);
  await using sync = await startSync(db);
  const ada = await sync.open(ADA);
  const include = { owner: true, replies: { orderBy: [{ id: "DESC" }], limit: 1 }, stickers: true };
  const { results } = await ada.live("Note", { orderBy: [{ views: "DESC" }], limit: 2, include });
  const brief = () =>
    (results.at(-1) as unknown as Note[])
      .map(({ id, owner, replies, stickers }) => [id, owner.name, replies[0]?.body, stickers[0]?.label]);
  assert.deepEqual(brief(), [[4, "Bo", undefined, undefined], [2, "Ada", undefined, undefined]]);

  await Person.where({ id: 2 }).update({ name: "Bob" });
  await Reply.create({ body: "new", noteId: 2 });
  await (await Note.findById(4))!.related("stickers").add((await Sticker.findById(1))!);
  await ada.settled();
  await db.adapter.execute("UPDATE stickers SET label = 'sun'");
  await ada.settled();
  assert.deepEqual(brief(), [[4, "Bob", undefined, "sun"], [2, "Ada", "new", undefined]]);
  await Note.where({ id: 4 }).update({ shared: false });
  await ada.settled();
  assert.deepEqual(brief(), [[2, "Ada", "new", undefined], [1, "Ada", "on 1", undefined]]);
  assert.doesNotMatch(JSON.stringify(results), /salary|secret|pin|writerId|isRich|n3/);
});

onEveryDatabase("a transaction is shown whole, and one that rolls back not at all", async (db) => {
  await seedClub(db);
  await using sync = await startSync(db);
  const admin = await sync.open(ADMIN);
  const { results } = await admin.live("Note");
  const move = (fails: boolean) =>
    db.adapter.transaction(async () => {
      await Note.where({ id: 1 }).update({ views: increment(100) });
      await Reply.createMany(Array(1200).fill({ body: "fills more than a page of the log" }));
      await Note.where({ id: 2 }).update({ views: increment(-100) });
      if (fails) throw new Error("Changed my mind");
    });
  await assert.rejects(move(true));
  await move(false);
  await admin.settled();
  assert.deepEqual(results.map((rows) => rows.map(({ views }) => views)), [[1, 2, 3, 4], [101, -98, 3, 4]]);
});

onEveryDatabase("losing a membership removes the rows, and other users' memberships cost nothing", async (db) => {
  const Member = model("Member");
  const mine = (user: AuthUser | null) => user && { members: some({ id: user.id }) };
  const Room: Loose = model("Room", { members: ManyToMany(() => Member) });
  const Memo = model("Memo", { room: ManyToOne(() => Room), body: { type: "text", defaultValue: "" } }, {
    access: { read: (user) => user && { room: mine(user) } },
  });
  await db.sync(Member, Room, Memo);
  const [ada, bo] = await Member.createMany([{}, {}]);
  const room = await Room.create({ members: [ada] } as never);
  await Memo.createMany([{ room }, { room }] as never);
  // The tables that the rule reads are not among the served ones.
  await using sync = await startSync(db, [Memo]);
  const client = await sync.open(ADA);
  const memos = await client.live("Memo");
  const members = room.related("members" as never);
  const reads = await readsOf(db, /FROM .Memo/, async () => {
    await members.add(bo as never);
    await Room.create({});
    await Memo.where({ id: 1 } as never).update({ body: "edited" } as never);
    await client.settled();
  });
  assert.deepEqual([reads, memos.results.at(-1)!.map(({ body }) => body)], [0, ["edited", ""]]);
  await members.remove(ada as never);
  await client.settled();
  assert.deepEqual(memos.ids(), []);
});

onEveryDatabase("a write costs no query for each subscriber", async (db) => {
  await seedClub(db);
  await using sync = await startSync(db);
  const users = await Promise.all(Array.from({ length: 20 }, (_, i) => sync.open({ id: i + 1 })));
  const each = (query: (i: number) => object) => Promise.all(users.map((user, i) => user.live("Note", query(i))));
  const [own, byViews] = [
    await each(() => ({ orderBy: [{ views: "DESC" }], limit: 3 })),
    await each((i) => ({ where: { views: { eq: 100 + i } } })),
  ];
  const admins = await Promise.all([3, 4, 5].map((id) => sync.open({ id, role: "admin" })));
  // Text has an order that only the database knows.
  const sorted = await Promise.all(admins.map((admin) => admin.live("Note", { orderBy: [{ title: "ASC" }] })));
  const reads = await readsOf(db, /FROM .notes/, async () => {
    await Note.create({ title: "a", ownerId: 1, shared: true, views: 107 });
    await until(
      "all have the row",
      () => [...own, ...sorted].every((live) => live.ids()[0] === 5) && byViews[7].ids().length > 0,
    );
  });
  assert.equal(reads, 1);
  assert.equal(byViews.filter(({ results }) => results.length > 1).length, 1);
});

onEveryDatabase("random writes leave every live query equal to a fresh one", async (db) => {
  await seedClub(db);
  await using sync = await startSync(db);
  const [seed, numRuns] = [Number(Deno.env.get("REX_TEST_SEED") ?? 1), Number(Deno.env.get("REX_TEST_RUNS") ?? 25)];
  const small = fc.integer({ min: 0, max: 4 });
  const test = fc.oneof(
    fc.record({ views: fc.oneof(...["eq", "ne", "gt", "lte"].map((name) => fc.record({ [name]: small }))) }),
    fc.record({ views: fc.record({ notIn: fc.array(small, { maxLength: 2 }) }) }),
    fc.record({ shared: fc.record({ eq: fc.boolean() }) }),
    fc.constantFrom({ title: { eq: "n1" } }, { title: { contains: "1" } }, {
      replies: { some: { body: { eq: "on 1" } } },
    }),
  );
  const queries = await fc.sample(
    fc.record({
      where: fc.oneof(test, fc.record({ or: fc.tuple(test, test) }), fc.record({ not: test })),
      orderBy: fc.constantFrom([{ views: "ASC" }], [{ views: "DESC" }], [{ shared: "DESC" }, { title: "ASC" }], [{
        owner: { name: "DESC" },
      }]),
      limit: small,
      offset: fc.constantFrom(0, 0, 1),
    }, { requiredKeys: [] }),
    { seed, numRuns: 40 },
  );
  const client = await sync.open(BO);
  const lives = await Promise.all(queries.map((query) => client.live("Note", query)));
  const write = fc.record({ kind: fc.nat(5), id: fc.integer({ min: 1, max: 9 }), views: small, shared: fc.boolean() });
  let count = 0;
  for (const writes of await fc.sample(fc.array(write, { minLength: 1, maxLength: 4 }), { seed, numRuns })) {
    await db.adapter.transaction(async () => {
      for (const { kind, id, views, shared } of writes) {
        const note = Note.where({ id }).withTrashed();
        await [
          () => Note.create({ title: `t${count++}`, ownerId: id % 3 + 1, views, shared }),
          () => note.update({ views }),
          () => note.update({ shared, ownerId: views % 3 + 1 }),
          () => shared ? note.restore() : note.delete(),
          () => Reply.where({ id: 1 }).update({ noteId: views % 4 + 1 }),
          () => Person.where({ id: id % 3 + 1 }).update({ name: `p${views}` }),
        ][kind]();
      }
    });
    await client.settled();
    for (const [i, query] of queries.entries()) {
      const spec = withWireQuery(specOf(metaOf(Note), { viewer: { user: BO, local: false } }), {
        limit: 1000,
        ...query,
      });
      const fresh = JSON.parse(JSON.stringify(await new Query(spec).all()));
      assert.deepEqual(lives[i].results.at(-1), fresh, JSON.stringify({ query, writes }));
    }
  }
});

onEveryDatabase("a rule in SQL or about the time is left to the database", async (db) => {
  const Pass = model("Pass", { holder: { type: "integer" } });
  const ends = { type: "timestamp" } as const;
  const Gate = model("Gate", {}, {
    access: { read: (user) => sql`EXISTS (SELECT 1 FROM ${sql.identifier("Pass")} WHERE holder = ${user!.id})` },
  });
  const Offer = model("Offer", { ends }, { access: { read: () => ({ ends: gt(new Date()) }) } });
  await db.sync(Pass, Gate, Offer);
  await Gate.create({});
  await using sync = await startSync(db, [Gate, Offer]);
  const ada = await sync.open(ADA);
  const [gates, offers] = [await ada.live("Gate"), await ada.live("Offer")];
  await Pass.create({ holder: 1 } as never);
  // The first has run out by now, though it had not when the subscription began.
  await Offer.createMany([{ ends: new Date(Date.now() - 1) }, { ends: new Date(Date.now() + 1e6) }] as never);
  await ada.settled();
  assert.deepEqual([gates.ids(), offers.ids()], [[1], [2]]);
});

onEveryDatabase("text is compared as a hand-made table's collation does it", async (db) => {
  await db.adapter.execute(db.pick({
    sqlite: "CREATE TABLE words (id INTEGER PRIMARY KEY, word TEXT COLLATE NOCASE)",
    postgres: "CREATE TABLE words (id integer PRIMARY KEY, word char(5))",
    mysql: "CREATE TABLE words (id integer PRIMARY KEY, word varchar(5))",
  }));
  const Word = model("words", { word: { type: "varchar" } }, { access: "public" });
  await using sync = await startSync(db, [Word]);
  const client = await sync.open(null);
  const words = await client.live("words", { where: { word: { eq: "tea" } } });
  await db.adapter.execute(`INSERT INTO words VALUES (1, '${db.kind === "postgres" ? "tea" : "TEA"}'), (2, 'pot')`);
  await client.settled();
  assert.deepEqual(words.ids(), await Word.where({ word: "tea" } as never).pluck("id" as never));
  assert.deepEqual(words.ids(), [1]);
});

Deno.test("only differences travel, inside a row's lists too", () => {
  const rows = (...items: { id: number }[]) =>
    items.map((item) => ({ id: `${item.id}`, json: JSON.stringify(item), row: {}, included: [] }));
  const post = (id: number, title: string, ...replies: string[]) => ({
    id,
    title,
    replies: replies.map((body) => ({ body })),
  });
  const before = rows(post(1, "a"), post(2, "b"), post(3, "c", "x", "y"), post(4, "d"));
  const after = rows(post(5, "e"), post(1, "a"), post(2, "b"), post(3, "C", "x", "y", "z"));
  assert.deepEqual(JSON.parse(patchBetween(before, after)!), [post(5, "e"), [0, 2], [2, { title: "C" }, {
    replies: [[0, 2], { body: "z" }],
  }]]);
  assert.equal(patchBetween(before, [...before]), undefined);
});
