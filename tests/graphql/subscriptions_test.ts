import assert from "node:assert/strict";
import { GraphQLServerWrapper } from "../../mod.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { captureReports } from "../support/reports.ts";
import { until } from "../support/until.ts";
import { ask, authenticate, clientsOf, listen, Memo, MODELS, serve, watch, Writer } from "./subscriptions_support.ts";

async function seed(db: TestDatabase) {
  await db.sync(...MODELS);
  await Writer.createMany([{ name: "Ada" }, { name: "Bo" }]);
}

onEveryDatabase("memoChanged gives each user their own changes, and resumes from a cursor", async (db) => {
  await seed(db);
  await using server = await serve(db.adapter);
  const [ada, bo] = [server.connect("ada"), server.connect("bo")];
  const query = `subscription($after: String) {
    memoChanged(after: $after, where: { title: { ne: "Draft" } }) { op key cursor row { title remark writer { name } } }
  }`;
  const [adas, bos] = [await listen(ada, query), await listen(bo, query)];
  await ask(ada, `mutation { createMemo(input: { title: "Tea", remark: "Good", writerId: 1 }) { id } }`);
  await Memo.create({ title: "Draft", writerId: 1 });
  await (await db.connect()).execute("UPDATE memos SET title = 'Green tea' WHERE id = 1");
  await Memo.where({ id: 1 }).update({ writerId: 2 });
  await Memo.create({ title: "Milk", writerId: 2 });
  const plain = (changes: { cursor: string }[]) => changes.map(({ cursor: _, ...change }) => change);
  const seen = await adas.first(3);
  assert.deepEqual(plain(seen), [
    { op: "insert", key: { id: 1 }, row: { title: "Tea", remark: "Good", writer: { name: "Ada" } } },
    { op: "update", key: { id: 1 }, row: { title: "Green tea", remark: "Good", writer: { name: "Ada" } } },
    { op: "delete", key: { id: 1 }, row: null },
  ]);
  assert.deepEqual(plain(await bos.first(2)), [
    { op: "insert", key: { id: 1 }, row: { title: "Green tea", remark: null, writer: { name: "Bo" } } },
    { op: "insert", key: { id: 3 }, row: { title: "Milk", remark: null, writer: { name: "Bo" } } },
  ]);
  for (const { errors } of bos.results) assert.equal(errors[0].extensions.code, "ACCESS_DENIED");

  const resumed = watch(server.connect("ada"), { query, variables: { after: seen[0].cursor } });
  assert.deepEqual(plain(await resumed.first(2)), plain(seen.slice(1)));
  const [reset] = await watch(ada, { query, variables: { after: "junk" } }).first(1);
  assert.deepEqual(plain([reset]), [{ op: "reset", key: null, row: null }]);
});

onEveryDatabase("liveWriters follows its nested selection, each alias with its own arguments", async (db) => {
  await seed(db);
  await Memo.createMany([{ title: "A", writerId: 1 }, { title: "B", writerId: 1 }, { title: "C", writerId: 2 }]);
  await using server = await serve(db.adapter, { defaultLimit: 2 });
  const request = {
    query: `subscription($n: Int) { liveWriters(where: { id: { eq: 1 } }) {
      memos { ...Title } newest: memos(orderBy: [{ id: DESC }], limit: $n) { ...Title writer { name } }
    } } fragment Title on Memo { title }`,
    variables: { n: 1 },
  };
  const [adas, bos] = ["ada", "bo"].map((token) => watch(server.connect(token), request));
  const result = (titles: string[], title: string, name: string) => [
    { memos: titles.map((title) => ({ title })), newest: [{ title, writer: { name } }] },
  ];
  assert.deepEqual(await adas.first(1), [result(["A", "B"], "B", "Ada")]);
  assert.deepEqual(await bos.first(1), [[{ memos: [], newest: [] }]]);

  const statements = await db.statements(async () => {
    const other = await db.connect();
    await other.execute("UPDATE memos SET remark = 'Not selected'");
    // A new subscription starts after the engine has dealt with every earlier commit.
    await watch(server.connect("ada"), request).first(1);
    await other.transaction(async (tx) => {
      await Memo.using(tx).create({ title: "D", writerId: 1 });
      await Writer.using(tx).where({ id: 1 }).update({ name: "Ada L" });
    });
    assert.deepEqual((await adas.first(2))[1], result(["A", "B"], "D", "Ada L"));
  });
  assert.deepEqual(statements, []);
  await Memo.where({ title: "A" }).update({ writerId: 2 });
  assert.deepEqual((await adas.first(3))[2], result(["B", "D"], "D", "Ada L"));
  assert.equal(bos.results.length, 1);
});

onEveryDatabase("a resolver under a subscription gets a row of its own, which acts as the caller", async (db) => {
  await seed(db);
  await Memo.createMany([{ title: "Ada's", writerId: 1 }, { title: "Bo's", writerId: 2 }]);
  await using server = await serve(db.adapter, {
    typeDefs: "extend type Writer { titles: [String!]!, shouted: String, saved: Boolean }",
    resolvers: {
      Writer: {
        titles: async (writer: Writer) => (await writer.memos).map(({ title }) => title),
        shouted: (writer: Writer) => writer.name += "!",
        saved: async (writer: Writer) => Boolean(await writer.save()),
      },
    },
  });
  const selection = "{ titles shouted saved }";
  const feeds = [];
  for (const [token, titles] of [["ada", ["Ada's"]], ["bo", []]] as const) {
    const client = server.connect(token);
    const live = watch(client, `subscription { liveWriters(limit: 1) ${selection} }`);
    assert.deepEqual(await live.first(1), [[{ titles, shouted: "Ada!", saved: null }]]);
    assert.equal(live.results[0].errors[0].extensions.code, "ACCESS_DENIED");
    feeds.push({ titles, feed: await listen(client, `subscription { writerChanged { row ${selection} } }`) });
  }
  await Writer.where({ id: 1 }).update({ name: "Ad" });
  for (const { titles, feed } of feeds) {
    assert.deepEqual(await feed.first(1), [{ row: { titles, shouted: "Ad!", saved: null } }]);
  }
});

onEveryDatabase("a change whose required relation has gone since says so, and the feed goes on", async (db) => {
  await seed(db);
  await using server = await serve(db.adapter);
  const feed = await listen(server.connect("bo"), "subscription { memoChanged { op row { writer { name } } } }");
  await db.adapter.transaction(async () => {
    await Memo.create({ title: "Brief", writerId: 2 });
    await Writer.where({ id: 2 }).delete();
  });
  assert.deepEqual(await feed.first(2), [{ op: "insert", row: null }, { op: "delete", row: null }]);
  assert.equal(feed.results[0].errors[0].extensions.code, "NOT_FOUND");
});

onEveryDatabase("GraphQLServerWrapper installs capture at the first subscription, and no earlier", async (db) => {
  await seed(db);
  await using cleanUp = new AsyncDisposableStack();
  cleanUp.use(captureReports());
  const options = { port: 0, authenticate };
  const server = cleanUp.use(new GraphQLServerWrapper({ models: MODELS }, { adapter: db.adapter }, options));
  await server.start();
  const closes: number[] = [];
  const client = clientsOf(server.port, cleanUp)("ada", {
    lazy: false,
    onNonLazyError() {},
    on: { closed: (event) => closes.push((event as CloseEvent).code) },
  });
  assert.equal((await ask(client, "{ listWriters { id } }")).data.listWriters.length, 2);
  assert.equal(await db.adapter.schema.hasTable("rex_changes"), false);
  const feed = await listen(client, "subscription { memoChanged { op row { title } } }");
  await Memo.create({ title: "Tea", writerId: 1 });
  assert.deepEqual(await feed.first(1), [{ op: "insert", row: { title: "Tea" } }]);
  await server.stop();
  await until("the socket has closed", () => closes.length > 0);
  assert.deepEqual(closes, [1001]);

  await server.start();
  const live = watch(clientsOf(server.port, cleanUp)("ada"), "subscription { liveMemos { title } }");
  assert.deepEqual(await live.first(1), [[{ title: "Tea" }]]);
});
