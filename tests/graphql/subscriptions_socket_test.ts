/** What the socket does is the same whatever the database. */
import assert from "node:assert/strict";
import { BaseModel, Column, Model, type ModelOptions, PrimaryKey } from "../../mod.ts";
import { type ExecutionResult, parse, subscribe } from "../../src/graphql/library.ts";
import { buildSchema, GraphQLError } from "../../src/graphql/mod.ts";
import { valve } from "../realtime/valve.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { until } from "../support/until.ts";
import { ask, authenticate, listen, Memo, MODELS, serve, watch, Writer } from "./subscriptions_support.ts";

const LIVE = "subscription { liveMemos { title } }";

function socketTest(name: string, body: (db: TestDatabase) => unknown) {
  onEveryDatabase(name, async (db) => {
    await db.sync(...MODELS);
    await Writer.create({ name: "Ada" });
    await Memo.create({ title: "Tea", writerId: 1 });
    await body(db);
  }, { only: "sqlite" });
}

function modelWith(options: ModelOptions) {
  @Model({ tableName: "things", access: "public", ...options })
  class Thing extends BaseModel {
    @PrimaryKey()
    id!: number;
  }
  return Thing;
}

/** Sends frames by hand, each when the last has an answer, and gives the event with which the server closes. */
async function closeAfter(port: number, frames: (object | string)[]) {
  const socket = new WebSocket(`ws://127.0.0.1:${port}/graphql`, "graphql-transport-ws");
  const send = (frame?: object | string) => socket.send(typeof frame === "string" ? frame : JSON.stringify(frame));
  socket.onopen = () => send(frames.shift());
  socket.onmessage = () => frames.length > 0 && send(frames.shift());
  let closed: CloseEvent | undefined;
  socket.onclose = (event) => closed = event;
  await until("the socket has closed", () => closed);
  return closed!;
}

function socketWith(headers: Record<string, string>) {
  return class extends WebSocket {
    constructor(url: string, protocol: string) {
      super(url, { protocols: [protocol], headers });
    }
  };
}

socketTest("the token comes from connectionParams or the handshake, and no other header does", async (db) => {
  const roles: unknown[] = [];
  await using server = await serve(db.adapter, {
    authenticate: (credentials) => (roles.push(credentials.headers.get("x-role")), authenticate(credentials)),
  });
  const ways = [
    { connectionParams: { token: "ada" } },
    { connectionParams: { authorization: "Bearer ada" } },
    { connectionParams: { Authorization: "ada" } },
    { connectionParams: { headers: { Authorization: "Bearer ada", "x-role": "admin" } } },
    { url: `ws://127.0.0.1:${server.port}/graphql?token=ada` },
    { webSocketImpl: socketWith({ authorization: "Bearer ada" }) },
  ];
  for (const options of ways) {
    assert.deepEqual(await watch(server.connect(undefined, options), LIVE).first(1), [[{ title: "Tea" }]]);
  }
  assert.deepEqual(roles, ways.map(() => null));
  assert.deepEqual(await watch(server.connect(), LIVE).first(1), [[]]);
  assert.equal(await watch(server.connect("nobody"), LIVE).failure(), 4403);
  const foreign = watch(
    server.connect("ada", { webSocketImpl: socketWith({ origin: "https://other.example" }) }),
    LIVE,
  );
  await assert.rejects(foreign.first(1));
  assert.match(server.reports.text(), /other\.example.*may not open a socket/);
});

socketTest("expiry and revocation end access, and the client comes back with a fresh token", async (db) => {
  await using server = await serve(db.adapter, {
    authenticate: ({ token }) => token === "brief" ? { id: 2, exp: Date.now() / 1000 + 0.2 } : authenticate({ token }),
  });
  const tokens = ["brief", "ada"];
  const options = { connectionParams: () => ({ token: tokens.shift() }), retryAttempts: 1, retryWait: async () => {} };
  const renewed = watch(server.connect(undefined, options), LIVE);
  await until("the second token is in use", () => renewed.values().at(-1)?.length === 1);

  const [ada, bo] = [server.connect("ada"), server.connect("bo")];
  const [adas] = [await listen(ada, LIVE), await listen(bo, LIVE)];
  server.app.revoke(1);
  assert.equal(await adas.failure(), 4403);
  assert.deepEqual(await ask(bo, "{ __typename }"), { data: { __typename: "Query" } });
});

socketTest("a client that keeps its cursor in its variables misses nothing when its socket is cut", async (db) => {
  await using server = await serve(db.adapter);
  await using line = await valve(server.port, "/graphql");
  const offline = Promise.withResolvers<void>();
  const client = server.connect("ada", {
    url: line.url,
    retryAttempts: 3,
    retryWait: () => offline.promise,
    shouldRetry: () => true,
  });
  const variables: { after?: string } = {};
  const query = "subscription($after: String) { memoChanged(after: $after) { cursor row { title } } }";
  const feed = await listen(client, { query, variables });
  await Memo.create({ title: "Before", writerId: 1 });
  variables.after = (await feed.first(1))[0].cursor;
  line.cut();
  await Memo.create({ title: "Meanwhile", writerId: 1 });
  offline.resolve();
  assert.deepEqual((await feed.first(2)).map(({ row }) => row.title), ["Before", "Meanwhile"]);
  feed.stop();
});

socketTest("the client needs shouldRetry for a server that is stopping, and repeats a mutation", async (db) => {
  let runs = 0;
  await using server = await serve(db.adapter, {
    typeDefs: "extend type Mutation { cut: Int }",
    resolvers: { Mutation: { cut: async () => (++runs === 1 && await server.app.revoke(1), runs) } },
  });
  const retrying = { retryAttempts: 3, retryWait: async () => {} };
  assert.deepEqual(await ask(server.connect("ada", retrying), "mutation { cut }"), { data: { cut: 2 } });

  await server.app.close();
  for (const [options, expected] of [[{}, 1], [{ shouldRetry: () => true }, 4]] as const) {
    let tries = 0;
    const client = server.connect("ada", { ...retrying, ...options, on: { connecting: () => void tries++ } });
    await assert.rejects(watch(client, LIVE).first(1));
    assert.equal(tries, expected);
  }
});

socketTest("a slow reader gets the latest live result, and every change", async (db) => {
  await using server = await serve(db.adapter, { sockets: { maxBufferedBytes: 4 << 20 } });
  await using line = await valve(server.port, "/graphql");
  const slow = server.connect("ada", { url: line.url });
  const live = watch(slow, "subscription { liveMemos { title remark } }");
  const feed = await listen(slow, "subscription { memoChanged { row { title remark } } }");
  const pace = watch(server.connect("ada"), LIVE);
  await Promise.all([live.first(1), pace.first(1)]);
  line.shut();
  const titles = Array.from({ length: 30 }, (_, i) => `Version ${i}`);
  for (const [i, title] of titles.entries()) {
    await Memo.where({ id: 1 }).update({ title, remark: "x".repeat(500_000) });
    await pace.first(i + 2);
  }
  line.open();
  assert.deepEqual((await feed.first(titles.length)).map(({ row }) => row.title), titles);
  await until("the latest has come", () => live.values().at(-1)[0].title === titles.at(-1));
  assert.ok(live.results.length < titles.length);
  for (const { stop } of [live, feed]) stop();
});

socketTest("documents are limited and refused as over HTTP, and each event has limits of its own", async (db) => {
  const Closed = modelWith({ name: "Closed", access: undefined });
  await db.sync(Closed);
  await using server = await serve(db.adapter, {
    models: [...MODELS, Closed],
    introspection: false,
    limits: { maxDepth: 3 },
    maxRows: 2,
  });
  const client = server.connect("ada");
  const aliases = Array.from({ length: 33 }, (_, i) => `w${i}: writer { id }`).join(" ");
  for (
    const [query, code] of [
      ["subscription {", "GRAPHQL_PARSE_FAILED"],
      ["subscription { liveMemos { nope } }", "GRAPHQL_VALIDATION_FAILED"],
      ["{ __schema { types { name } } }", "INTROSPECTION_DISABLED"],
      ["subscription { liveMemos { writer { memos { id } } } }", "LIMIT_EXCEEDED"],
      ["subscription { liveMemos(limit: 10001) { id } }", "LIMIT_EXCEEDED"],
      [`subscription { liveMemos { ${aliases} } }`, "LIMIT_EXCEEDED"],
      ["subscription($n: Int!) { liveMemos(limit: $n) { id } }", "BAD_USER_INPUT"],
      ["subscription { memoChanged(where: { id: null }) { op } }", "INVALID_QUERY"],
      ["subscription { closedChanged { op } }", "ACCESS_DENIED"],
      ["", "BAD_REQUEST"],
    ]
  ) assert.equal(await watch(client, query).failure(), code, query);
  const probe = `subscription { memoChanged(where: { remark: { eq: "x" } }) { op } }`;
  assert.equal(await watch(server.connect("bo"), probe).failure(), "ACCESS_DENIED");

  const live = watch(client, LIVE);
  await live.first(1);
  await Memo.create({ title: "Second", writerId: 1 });
  assert.equal((await live.first(2))[1].length, 2);
  await Memo.create({ title: "Third", writerId: 1 });
  await live.first(3);
  assert.equal(live.results[2].errors[0].extensions.code, "LIMIT_EXCEEDED");
});

socketTest("a socket's live results may pass 64 MiB while the heap can spare it", async (db) => {
  await Memo.where({ id: 1 }).update({ title: "x".repeat(13 << 20) });
  await using server = await serve(db.adapter);
  const [client, query] = [server.connect("ada"), "subscription { liveMemos { id } }"];
  const held = Array.from({ length: 6 }, () => watch(client, query));
  await Promise.all(held.map(({ first }) => first(1)));
  assert.deepEqual(held.map(({ results }) => results[0].errors), Array(6).fill(undefined));
});

socketTest("an allow-list holds on the socket", async (db) => {
  await using server = await serve(db.adapter, { persistedOperations: { manifest: { a: LIVE }, allowListOnly: true } });
  const client = server.connect("ada");
  for (const request of [LIVE, { query: "", extensions: { persistedQuery: { sha256Hash: "a" } } }]) {
    assert.deepEqual(await watch(client, request).first(1), [[{ title: "Tea" }]]);
  }
  assert.equal(await watch(client, "subscription { liveMemos { id } }").failure(), "OPERATION_NOT_ALLOWED");
});

socketTest("a socket is held to its limits and to the protocol", async (db) => {
  const sockets = { maxSubscriptions: 2, maxMessageBytes: 500, maxMessagesPerSecond: 1 };
  await using server = await serve(db.adapter, { sockets });
  const client = server.connect("ada");
  const [first] = [watch(client, LIVE), watch(client, LIVE)];
  assert.equal(await watch(client, LIVE).failure(), "LIMIT_EXCEEDED");
  first.stop();
  await watch(client, LIVE).first(1);

  const [init, start] = [{ type: "connection_init" }, { type: "subscribe", id: "1", payload: { query: LIVE } }];
  const cases: [(object | string)[], number][] = [
    [["junk"], 4400],
    [[start], 4401],
    [[init, init], 4429],
    [[init, start, start], 4409],
    [[init, { type: "connection_ack" }], 4400],
    [[init, { type: "ping", payload: { text: "x".repeat(500) } }], 4400],
    [[init, ...Array(100).fill({ type: "ping" })], 1013],
  ];
  for (const [frames, code] of cases) assert.equal((await closeAfter(server.port, frames)).code, code);
  assert.equal((await closeAfter(server.port, [init, start, start])).reason, "Subscriber for 1 already exists");
});

socketTest("subscriptions of your own pass the rules, mask their errors, and are ended", async (db) => {
  let ended = false;
  await using server = await serve(db.adapter, {
    limits: { timeout: 1000 },
    typeDefs: "type Subscription { memo: Memo, count: Int, barred: Int, stuck: Int }",
    resolvers: {
      Subscription: {
        memo: {
          async *subscribe() {
            yield 1;
            throw new Error("A secret");
          },
          resolve: (id) => Memo.findById(id),
        },
        count: {
          async *subscribe() {
            try {
              while (true) yield await new Promise((resolve) => setTimeout(resolve, 1, { count: 7 }));
            } finally {
              ended = true;
            }
          },
        },
        barred: { subscribe: () => Promise.reject(new GraphQLError("No.", { extensions: { code: "BARRED" } })) },
        stuck: { subscribe: () => new Promise(() => {}) },
      },
    },
  });
  const stuck = watch(server.connect(), "subscription { stuck }");
  for (const [token, memo] of [["ada", { title: "Tea" }], ["bo", null]] as const) {
    const own = watch(server.connect(token), "subscription { memo { title } }");
    assert.equal(await own.failure(), "INTERNAL_SERVER_ERROR");
    assert.deepEqual(own.values(), [memo]);
  }
  assert.match(server.reports.text(), /A secret/);
  const counting = watch(server.connect(), "subscription { count }");
  assert.deepEqual((await counting.first(2)).slice(0, 2), [7, 7]);
  counting.stop();
  await until("the generator has ended", () => ended);
  assert.equal(await watch(server.connect(), "subscription { barred }").failure(), "BARRED");
  assert.equal(await stuck.failure(), "TIMEOUT");
});

socketTest("close() lets a mutation on a socket finish, and then ends the subscriptions", async (db) => {
  let closing: Promise<void> | undefined;
  const slow = async () => {
    closing = server.app.close();
    await new Promise((resolve) => setTimeout(resolve, 200));
    return true;
  };
  await using server = await serve(db.adapter, {
    typeDefs: "extend type Mutation { slow: Boolean }",
    resolvers: { Mutation: { slow } },
  });
  const client = server.connect("ada");
  const live = watch(client, LIVE);
  assert.deepEqual(await ask(client, "mutation { slow }"), { data: { slow: true } });
  assert.equal(await live.failure(), 1001);
  await closing;
});

socketTest("a live query filters by exact values, and follows a column that toJSON leaves out", async (db) => {
  @Model({ tableName: "readings", access: "public" })
  class Reading extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "bigint" })
    total!: bigint;
    @Column({ type: "timestamp" })
    at!: Date;
    override toJSON() {
      return { id: this.id } as never;
    }
  }
  await db.sync(Reading);
  await Reading.create({ total: 9007199254740993n, at: new Date("2031-01-01") });
  await using server = await serve(db.adapter, { models: [Reading] });
  const [above, none] = ["9007199254740992", "9007199254740993"].map((total) =>
    watch(
      server.connect(),
      `subscription { liveReadings(where: { total: { gt: "${total}" }, at: { gt: "2030-01-01T00:00:00Z" } }) { at } }`,
    )
  );
  assert.deepEqual([await above.first(1), await none.first(1)], [[[{ at: "2031-01-01T00:00:00.000Z" }]], [[]]]);
  await Reading.where({ id: 1 }).update({ at: new Date("2032-01-01") });
  assert.deepEqual((await above.first(2))[1], [{ at: "2032-01-01T00:00:00.000Z" }]);
});

Deno.test("the schema has subscriptions for the models that can have them", async () => {
  const fieldsOf = (options: ModelOptions) =>
    Object.keys(buildSchema({ models: [modelWith(options)] }).getSubscriptionType()?.getFields() ?? {});
  assert.deepEqual(fieldsOf({}), ["thingChanged", "liveThings"]);
  assert.deepEqual(fieldsOf({ graphql: { exclude: ["live"] } }), ["thingChanged"]);
  assert.deepEqual(fieldsOf({ graphql: { exclude: ["changed"] } }), ["liveThings"]);
  assert.deepEqual(fieldsOf({ sync: false }), []);
  assert.deepEqual(fieldsOf({ view: true }), []);
  assert.deepEqual(fieldsOf({ name: "Subscription" }), ["subscriptionChanged", "liveSubscriptions"]);
  assert.throws(
    () => buildSchema({ models: MODELS, resolvers: { Subscription: { liveMemos: () => [] } } }),
    /Subscription\.liveMemos must be \{ subscribe, resolve \}/,
  );
  const { errors } = await subscribe({
    schema: buildSchema({ models: MODELS }),
    document: parse(LIVE),
  }) as ExecutionResult;
  assert.match(errors![0].message, /createHandler or GraphQLServerWrapper/);
});
