/** Subscribers share work, and neither one's rights nor one's faults reach another. */
import assert from "node:assert/strict";
import { type AuthUser, gt, like, RealTimeSync, sql } from "../../mod.ts";
import { openSocket } from "../support/clients.ts";
import { captureReports } from "../support/reports.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { model } from "../support/evolving.ts";
import { until } from "../support/until.ts";
import { startSync } from "./engine_support.ts";
import { serving } from "./sockets_support.ts";

const LATER = new Date("2090-01-01");

onEveryDatabase("a change in the first subscriber's rights does not reach those who share with it", async (db) => {
  const [admins, staff] = [new Set<unknown>(), new Set<unknown>([1, 2])];
  const Wage = model("Wage", {
    name: { type: "text" },
    amount: { type: "integer", access: { read: (user) => admins.has(user?.id) } },
  }, { access: { read: (user) => staff.has(user?.id) } });
  await db.sync(Wage);
  await using sync = await startSync(db, [Wage]);
  const [first, second] = [await sync.open({ id: 1 }), await sync.open({ id: 2 })];
  const query = { where: { name: { contains: "x" } } };
  await Promise.all([first.feed("Wage", query), first.live("Wage")]);
  const [feed, live] = [await second.feed("Wage", query), await second.live("Wage")];
  admins.add(1);
  staff.delete(1);
  await Wage.create({ name: "x", amount: 777 } as never);
  await second.settled();
  assert.deepEqual(feed.changes.map(({ row }) => row), [{ id: 1, name: "x" }]);
  assert.deepEqual(live.results.at(-1), [{ id: 1, name: "x" }]);
});

onEveryDatabase("under a rule about time, users that JSON cannot tell apart get their own rows", async (db) => {
  const Letter = model("Letter", { to: { type: "text" }, until: { type: "timestamp" } }, {
    access: { read: (user) => ({ to: like([...user!.names as Set<string>][0]), until: gt(new Date()) }) },
  });
  await db.sync(Letter);
  await Letter.createMany([{ to: "a", until: LATER }, { to: "b", until: LATER }] as never);
  const authenticate = ({ token }: { token?: string }): AuthUser => ({
    id: 1,
    names: new Set([JSON.parse(token!).name]),
  });
  await using server = await serving({ adapter: db.adapter, models: [Letter], authenticate });
  for (const name of ["a", "b"]) {
    const client = await server.signIn({ name }, { type: "live", id: 1, model: "Letter" });
    assert.deepEqual((await client.next("rows")).patch.map(({ to }: { to: string }) => to), [name]);
  }
}, { only: "sqlite" });

onEveryDatabase("a feed under a rule about time follows what else the rule says", async (db) => {
  let team = 1;
  const Offer = model("Offer", { team: { type: "integer" }, until: { type: "timestamp" } }, {
    access: { read: () => ({ team, until: gt(new Date()) }) },
  });
  await db.sync(Offer);
  await using sync = await startSync(db, [Offer]);
  const member = await sync.open({ id: 1 });
  const feed = await member.feed("Offer");
  await member.client.reauthenticate();
  team = 2;
  await member.client.reauthenticate();
  await until("it is reset", () => feed.changes.length > 0);
  await Offer.create({ team: 2, until: LATER } as never);
  await member.settled();
  assert.deepEqual(feed.take(), ["reset", "insert 1"]);
}, { only: "sqlite" });

onEveryDatabase("one client's huge decimal does not reset another's feed", async (db) => {
  const Item = model("Item", { price: { type: "decimal", precision: 10, scale: 2 } }, { access: "public" });
  await db.sync(Item);
  await using sync = await startSync(db, [Item]);
  const client = await sync.open(null);
  await client.feed("Item", { where: { price: { gt: `${"1".repeat(1500)}e999` } } });
  const feed = await client.feed("Item");
  await Item.create({ price: "1.50" } as never);
  await client.settled();
  assert.deepEqual(feed.take(), ["insert 1"]);
}, { only: "postgres" });

onEveryDatabase("a live query that passes the statement time-out ends, and the others go on", async (db) => {
  const Slow = model("Slow", {}, { access: { read: () => sql`pg_sleep(5) IS NOT NULL` } });
  const Quick = model("Quick", {}, { access: "public" });
  await db.sync(Slow, Quick);
  await Slow.create({});
  await using server = await serving({ adapter: db.adapter, models: [Slow, Quick] });
  const client = await server.signIn(null, { type: "live", id: 1, model: "Slow" });
  client.send({ type: "live", id: 2, model: "Quick" });
  assert.equal((await client.next("error", 1)).code, "TIMEOUT");
  assert.deepEqual((await client.next("rows", 2)).patch, []);
}, { only: "postgres", config: { statementTimeout: 1500 } });

onEveryDatabase("a rule that the database refuses is not tried again for each row of a page", async (db) => {
  const Slip = model("Slip", {}, { access: { read: (user) => user ? sql`no_such_function(1) = 1` : sql`1 = 1` } });
  await db.sync(Slip);
  await using server = await serving({ adapter: db.adapter, models: [Slip] });
  const feed = { type: "changes", id: 1, model: "Slip" };
  const sound = await server.signIn(null, feed);
  const { cursor } = await sound.next("ready");
  await Slip.createMany(Array(300).fill({}));
  assert.equal((await sound.next("changes")).changes.length, 300);
  let failures = 0;
  db.adapter.onQuery(({ error }) => failures += Number(error !== undefined));
  const broken = await server.signIn({ id: 1 }, { ...feed, after: cursor });
  await broken.next("error");
  assert.ok(failures > 0 && failures <= 5, `${failures}`);
}, { only: "sqlite" });

onEveryDatabase("a socket's live results are limited together, and are encoded only as it reads", async (db) => {
  const Page = model("Page", { text: { type: "text" } }, { access: "public" });
  await db.sync(Page);
  await Page.create({ text: "x".repeat(3 << 20) } as never);
  await using server = await serving({ adapter: db.adapter, models: [Page] });
  const client = await server.stall(...Array.from({ length: 24 }, (_, id) => ({ type: "live", id, model: "Page" })));
  const of = (type: string) => client.inbox.filter((message) => message.type === type);
  await client.readUntil(() => of("rows").length + of("error").length === 24);
  assert.deepEqual(of("error").map(({ code }) => code), Array(3).fill("LIMIT_EXCEEDED"));
  assert.ok(client.frames.every((frame) => frame.filter(({ type }) => type === "rows").length <= 1));
}, { only: "sqlite" });

onEveryDatabase("live results that one write makes large are not all read before any is refused", async (db) => {
  const Page = model("Page", { text: { type: "text" }, shown: { type: "boolean" } }, { access: "public" });
  await db.sync(Page);
  await Page.create({ text: "x".repeat(10 << 20), shown: false } as never);
  await using server = await serving({ adapter: db.adapter, models: [Page] });
  // Only the database can decide on a pattern.
  const where = { shown: { eq: true }, text: { startsWith: "x" } };
  const client = await server.stall(
    ...Array.from({ length: 12 }, (_, id) => ({ type: "live", id, model: "Page", query: { where, limit: id + 1 } })),
  );
  const count = (type: string) => client.inbox.filter((message) => message.type === type).length;
  await client.readUntil(() => count("rows") === 12);
  const readsOfEachRound = [0];
  db.adapter.onQuery(({ sql }) => {
    if (/^SELECT.*FROM "Page"/.test(sql) && sql.includes("LIMIT")) readsOfEachRound[0]++;
    else if (sql.includes("rex_changes") && readsOfEachRound[0] > 0) readsOfEachRound.unshift(0);
  });
  await db.adapter.execute(`UPDATE "Page" SET shown = true`);
  await client.readUntil(() => count("rows") + count("error") === 24);
  assert.equal(count("error"), 6);
  assert.deepEqual(readsOfEachRound.filter(Boolean).reverse(), [7, 5]);
}, { only: "sqlite" });

onEveryDatabase("a bare client's rule that passes the statement time-out holds up nobody else", async (db) => {
  const Slow = model("Slow", {}, { access: { read: () => sql`pg_sleep(5) IS NOT NULL` } });
  const Quick = model("Quick", {}, { access: "public" });
  await db.sync(Slow, Quick);
  using _reports = captureReports();
  await using sync = new RealTimeSync({ port: 0, adapter: db.adapter, models: [Slow, Quick] });
  await sync.start();
  await using socket = await openSocket(`ws://127.0.0.1:${sync.port}`);
  await Slow.create({});
  await Quick.create({});
  assert.equal((await socket.next()).type, "QUICK_CREATED");
}, { only: "postgres", config: { statementTimeout: 1500 } });
