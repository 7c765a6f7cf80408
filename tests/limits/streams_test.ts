/** The limits of what a socket is sent over time. Those of one request are in sockets_test.ts. */
import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { sql } from "../../mod.ts";
import { type Message, serving } from "../realtime/sockets_support.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { model } from "../support/evolving.ts";
import { streamsTest } from "./streams_support.ts";
import { OK, times } from "./support.ts";

/** Of a million characters each, they are more than the server's heap. */
const FLOOD = 270;
const LARGE = "x".repeat(1_000_000);

const changesIn = (messages: Message[]) => messages.flatMap(({ changes }) => changes);
const subscribe = (query: string, id = 0) => ({ type: "subscribe", id: `${id}`, payload: { query } });
const publish = (message: unknown, id = 0) => ({ type: "publish", id, channel: "a", message });
const join = (id: number, state?: unknown) => ({ type: "join", id, channel: "a", state });

streamsTest("a feed's message holds 500 entries, however many a transaction has", async (server) => {
  await server.insert("rooms (open)", "true", 1);
  for (const count of [500, 501, 20_000]) {
    const client = await server.open();
    await client.ask({ type: "changes", model: "Memo" });
    await server.insert("memos (room_id)", "1", count);
    const sizes = () => client.all("changes").map(({ changes }) => changes.length).filter(Boolean);
    assert.equal(await client.until(() => changesIn(client.all("changes")).length === count), OK);
    assert.deepEqual([sizes().length, Math.max(...sizes())], [Math.ceil(count / 500), 500]);
    client.socket.close();
  }
});

streamsTest(
  "a transaction that is larger than the heap reaches each kind of feed, a page at a time",
  async (server) => {
    const [rex, graphql, bare] = [await server.open(), await server.open("graphql"), await server.open("bare")];
    const { cursor } = await rex.ask({ type: "changes", model: "Slab" });
    graphql.send(subscribe("subscription { slabChanged { row { body } } }"));
    await graphql.ask(subscribe("{ __typename }"));
    for (const { line } of [rex, graphql, bare]) line.shut();
    await server.addSlabs(FLOOD);
    await server.insert("slabs (body)", "''", 1);
    assert.equal((await (await server.open()).ask({ type: "call", name: "countSlabs", payload: cursor })).value, FLOOD);
    for (const { line } of [rex, graphql, bare]) line.open();
    assert.equal(await rex.until(() => changesIn(rex.all("changes")).length === FLOOD + 1), OK);
    assert.ok(rex.all("changes").every(({ changes }) => changes.length <= 2));
    assert.equal(await graphql.until(() => graphql.all("next").length === FLOOD + 2), OK);
    // It cannot be paused.
    assert.equal(await bare.until(() => bare.all("SLAB_CREATED").length > FLOOD), 4008);
  },
);

streamsTest(
  "another table may show 500 rows to a reader of 10,000, and past either it gets a reset",
  async (server) => {
    let room = 0;
    /** What a new feed is told when a room with this many rows opens. */
    const opening = async (count: number) => {
      await server.insert("rooms (open)", "false", 1);
      await server.insert("memos (room_id)", `${++room}`, count);
      const client = await server.open();
      await client.ask({ type: "changes", model: "Memo", where: { room: { open: { eq: true } } } });
      await server.execute(`UPDATE rooms SET open = true WHERE id = ${room}`);
      await client.until(() => changesIn(client.all("changes")).length > 0);
      client.socket.close();
      return changesIn(client.all("changes")).map(({ op }) => op);
    };
    assert.deepEqual(await opening(500), times(500, () => "insert"));
    for (const count of [501, 8998]) assert.deepEqual(await opening(count), ["reset"]);
    assert.deepEqual(await opening(1), ["insert"]);
    for (const count of [1, 50_000, 1]) assert.deepEqual(await opening(count), ["reset"]);
  },
);

streamsTest("a live result's 10,000 rows count those of its includes", async (server) => {
  await server.insert("rooms (open)", "true", 1);
  await server.insert("memos (room_id)", "1", 50_000);
  const [rex, graphql] = [await server.open(), await server.open("graphql")];
  for (const [limit, code] of [[9999], [10_000, "LIMIT_EXCEEDED"], [50_000, "LIMIT_EXCEEDED"]]) {
    assert.equal((await rex.ask({ type: "live", model: "Room", query: { include: { memos: { limit } } } })).code, code);
    const { payload } = await graphql.ask(subscribe(`subscription { liveRooms { memos(limit: ${limit}) { id } } }`));
    assert.equal((payload[0] ?? payload.errors?.[0])?.extensions.code, code);
  }
});

streamsTest(
  "a graphql-ws socket's live results may have 64 MiB, and are not kept as they were sent",
  async (server) => {
    await server.addSlabs(40);
    const client = await server.open("graphql");
    client.send(...times(20, (i) => subscribe(`subscription { liveSlabs(limit: 16, offset: ${i}) { id } }`, i)));
    await client.until(() => client.all("next").length + client.all("error").length === 20);
    assert.deepEqual(
      client.all("error").map(({ payload }) => /64 MiB/.test(payload[0].message)),
      times(16, () => true),
    );

    const repeater = await server.open("graphql");
    const repeating = subscribe(`subscription { liveSlabs(limit: 1) { ${times(10, (i) => `a${i}: body`)} } }`);
    for (let sent = 0; sent < FLOOD; sent += 10) {
      assert.equal(
        (await repeater.ask(repeating)).payload.errors,
        undefined,
      );
    }
  },
);

streamsTest("a graphql-ws socket is held to the size, the rate and the number of operations", async (server) => {
  const ping = (size: number) => `{"type":"ping"}`.padEnd(size);
  const pinging = async (count: number, size: number) => {
    const client = await server.open("graphql");
    for (let i = 0; i < count; i++) client.socket.send(ping(size));
    return await client.until(() => client.all("pong").length === count);
  };
  assert.deepEqual([await pinging(1, 1 << 20), await pinging(1, 15 << 20), await pinging(690, 0)], [OK, 4400, OK]);
  // One who is still sending may miss the close code.
  assert.notEqual(await pinging(15_000, 0), OK);
  const client = await server.open("graphql");
  client.send(...times(690, (i) => subscribe("subscription { liveRooms { id } }", i)));
  await client.until(() => client.all("next").length + client.all("error").length === 690);
  assert.equal(client.all("next").length, 200);
});

streamsTest("a GraphQL live query may select 32 relations", async (server) => {
  const client = await server.open("graphql");
  const selecting = async (count: number) =>
    (await client.ask(subscribe(`subscription { liveMemos { ${times(count, (i) => `a${i}: room { id }`)} } }`)))
      .payload;
  assert.deepEqual(await selecting(32), { data: { liveMemos: [] } });
  for (const count of [33, 100]) assert.match((await selecting(count))[0].message, /32 relations/);
});

streamsTest("a channel takes 100 messages a second after a burst, and one who sends more is closed", async (server) => {
  const [listener, sender] = [await server.open(), await server.open()];
  await listener.ask(join(0));
  const heard = () => listener.all("message").map(({ message }) => message);
  sender.send(...times(690, (i) => publish(i, i)));
  await listener.until(() => heard().length === 690);
  await delay(1000);
  sender.send(...times(100, (i) => publish(690 + i, 690 + i)));
  await listener.until(() => heard().length === 790);
  sender.send(...times(15_000, (i) => publish("too many", 790 + i)));
  assert.equal(await sender.until(() => false), 4429);
  await listener.ask(publish(790));
  assert.deepEqual(heard(), times(791, (i) => i));
});

streamsTest("16 MiB of a channel's messages wait for a slow client, and past that it is closed", async (server) => {
  for (const [count, end] of [[16, OK], [FLOOD, 4008]] as const) {
    const [slow, sender] = [await server.open(), await server.open()];
    await slow.ask(join(0));
    slow.line.shut();
    for (let i = 0; i < count; i++) await sender.ask(publish(LARGE));
    slow.line.open();
    assert.equal(await slow.until(() => slow.all("message").length === count), end);
  }
});

streamsTest("a burst may have 64 MiB more, and a client cannot multiply a message past that", async (server) => {
  for (const [count, end] of [[80, OK], [90, 4008], [200, 4008]] as const) {
    const client = await server.open();
    client.send(...times(count, (id) => join(id)));
    await client.until(() => client.all("ready").length === count);
    // With one such character, each of the others takes two bytes in memory too.
    client.send(publish(`€${LARGE}`, count));
    assert.equal(await client.until(() => client.all("message").length === count), end);
  }
});

streamsTest("eight of the largest frames may wait behind a channel's rule", async (server) => {
  const [few, more, flood] = await Promise.all([8, 9, 60].map(async (count) => {
    const client = await server.open();
    client.send({ type: "join", id: -1, channel: "slow" });
    for (let id = 0; id < count; id++) client.send(publish(LARGE, id));
    return await client.until(() => client.all("result").length === count);
  }));
  assert.deepEqual([few, more], [OK, 4429]);
  assert.notEqual(flood, OK);
});

streamsTest("a server that is stopping gives its handlers 5 seconds", async (server) => {
  const client = await server.open();
  client.send(...[1000, 3_600_000].map((payload, id) => ({ type: "call", id, name: "wait", payload })));
  await client.ask(publish("The calls have begun."));
  const stopped = server.stop();
  assert.equal(await client.until(() => false), 1001);
  assert.deepEqual(client.all("result").map(({ id }) => id), [-1, 0]);
  await stopped;
});

onEveryDatabase("a live query may take 10 seconds, and one that takes longer is ended", async (db) => {
  const Nap = model("Nap", {}, { access: { read: (user) => sql`pg_sleep(${user!.seconds}::int) IS NOT NULL` } });
  await db.sync(Nap);
  await Nap.create({});
  await using server = await serving({ adapter: db.adapter, models: [Nap] });
  const live = (seconds: number) => server.signIn({ seconds }, { type: "live", id: 1, model: "Nap" });
  assert.equal((await (await live(1)).next("rows")).patch.length, 1);
  assert.equal((await (await live(120)).next("error")).code, "TIMEOUT");
}, { only: "postgres" });
