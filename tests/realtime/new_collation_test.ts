/** What is known of a column's collation must not outlive it, though another process is the one to change it. */
import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { ne, RealTimeSync } from "../../mod.ts";
import { connect } from "../../src/client/mod.ts";
import { asAdapter } from "../../src/database/choose_adapter.ts";
import { metaOf } from "../../src/model/metadata.ts";
import { Capturing } from "../../src/serverless/sockets/capturing.ts";
import { readPage } from "../../src/serverless/sockets/round.ts";
import { deploy, type Json } from "../lambda/socket_support.ts";
import { caseless } from "../support/caseless.ts";
import { openSocket } from "../support/clients.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { model } from "../support/evolving.ts";
import { captureReports } from "../support/reports.ts";
import { until } from "../support/until.ts";

const ALTERABLE = { skip: { sqlite: "a collation changes only with the table, which is captured anew" } };

async function ignoreCaseOfOwner(db: TestDatabase) {
  const type = `varchar(20) ${await caseless(db)}`;
  await (await db.connect()).execute(
    db.kind === "postgres"
      ? `ALTER TABLE notes ALTER owner TYPE ${type}`
      : `ALTER TABLE notes MODIFY owner ${type} NOT NULL`,
  );
}

/** Writes again and again, until a write is heard. */
function untilHeard(heard: unknown[], write: () => Promise<unknown>) {
  return until("the collation is noticed", async () => (await write(), await delay(200), heard.length > 0));
}

onEveryDatabase("open feeds and bare sockets follow a collation that another process sets", async (db) => {
  const Note = model("Note", { owner: { type: "varchar", length: 20 } }, {
    tableName: "notes",
    access: { read: (user) => user ? { owner: user.name } : { owner: ne("secret") } },
  });
  await db.sync(Note);
  using _reports = captureReports();
  const authenticate = ({ token }: { token?: string }) => token ? { name: token } : null;
  await using sync = new RealTimeSync({ port: 0, models: [Note], authenticate });
  await sync.start();
  await using clients = new AsyncDisposableStack();
  const url = `ws://127.0.0.1:${sync.port}`;
  const [ada, stranger] = await Promise.all(["ada", null].map(async (token) => {
    const [client, owners] = [connect(url, { token: () => token }), [] as unknown[]];
    clients.defer(() => client.close());
    await client.changes("Note", {}, ({ row }) => void (row && owners.push(row.owner))).ready;
    return owners;
  }));

  await ignoreCaseOfOwner(db);
  await untilHeard(ada, () => db.adapter.execute("INSERT INTO notes (owner) VALUES ('ADA')"));
  await using bare = await openSocket(url);
  await db.adapter.execute("INSERT INTO notes (owner) VALUES ('SECRET'), ('zed')");
  assert.equal((await bare.next()).payload.owner, "zed");
  await until("the last row comes", () => stranger.includes("zed"));
  assert.deepEqual(new Set(stranger), new Set(["ADA", "zed"]));
}, ALTERABLE);

onEveryDatabase("on Lambda, a warm function follows a new collation with no relay", async (db) => {
  await using app = await deploy(db);
  const heard: Json[] = [];
  await app.client("ada").changes("Note", {}, ({ row }) => void (row && heard.push(row))).ready;
  // Each of the two instances delivers one, and so has read the collations.
  for (const text of ["a", "b"]) await app.add({ text });
  await until("both have come", () => heard.length === 2);
  heard.length = 0;

  await ignoreCaseOfOwner(db);
  await untilHeard(heard, () => app.add({ text: "mine", shared: false, owner: "ADA" }));
  assert.equal(heard[0].owner, "ADA");
  const bare = await app.raw(undefined, "ada");
  await app.add({ text: "bare", shared: false, owner: "ADA" });
  assert.equal((await bare.next("NOTE_CREATED")).payload.text, "bare");
}, ALTERABLE);

onEveryDatabase("on Lambda, a page's exact columns are known to a cold function, and do not lapse", async (db) => {
  const Memo = model("memos", { owner: { type: "text" } });
  await db.sync(Memo);
  using _reports = captureReports();
  const [warm, cold] = [0, 1].map(() => new Capturing(asAdapter(db.adapter), true));
  const [log, meta] = [await warm.log(), metaOf(Memo)];
  await warm.ensure([meta]);
  const cursor = log.cursorOf(await log.position());
  await db.adapter.execute("INSERT INTO memos (owner) VALUES ('ada')");
  await cold.renew((await readPage(log, cursor, await log.position()))!.entries, [meta]);
  const now = Date.now;
  using _clock = { [Symbol.dispose]: () => void (Date.now = now) };
  Date.now = () => now() + 60_000;
  for (const instance of [warm, cold]) assert.deepEqual([...instance.exactColumns(meta)], ["owner"]);
});
