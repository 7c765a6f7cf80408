import assert from "node:assert/strict";
import { connect } from "../../src/client/mod.ts";
import { CLOSE_CODES } from "../../src/protocol/sync.ts";
import { until } from "../support/until.ts";
import { scriptedServer } from "./scripted_server.ts";

/** Records the delay of each timer that is set, and lets none wait longer than `longest`. */
function watchTimers(longest = Infinity) {
  const real = globalThis.setTimeout;
  const delays: number[] = [];
  globalThis.setTimeout = ((action: () => void, delay: number) => {
    // A wait between attempts is random, and every other is a whole number.
    if (Number.isInteger(delay)) return real(action, delay);
    delays.push(delay);
    return real(action, Math.min(delay, longest));
  }) as typeof real;
  return { delays, [Symbol.dispose]: () => void (globalThis.setTimeout = real) };
}

Deno.test("each attempt asks for the token, and the status follows", async () => {
  await using server = scriptedServer();
  let asked = 0;
  const client = server.connect({ token: () => ++asked === 2 ? Promise.reject("No token now") : `token ${asked}` });
  const { subscribe } = client.status;
  const statuses: string[] = [];
  subscribe((status) => statuses.push(status));
  assert.equal(await server.welcome(), "token 1");
  server.cut();
  assert.equal(await server.welcome(), "token 3");
  await server.settle(client);
  client.close();
  assert.deepEqual(statuses, ["connecting", "online", "offline", "online", "closed"]);
  assert.deepEqual(server.errors, ["No token now"]);
});

Deno.test("a token function that throws at its first call is asked again", async () => {
  await using server = scriptedServer();
  let asked = 0;
  server.connect({ token: () => ++asked === 1 ? assert.fail("Not yet") : "token" });
  assert.equal(await server.welcome(), "token");
  assert.deepEqual(server.errors.map(({ message }) => message), ["Not yet"]);
});

Deno.test("waits are random, start under a second, grow to a bound, and come on top of the server's hint", async () => {
  await using server = scriptedServer();
  using timers = watchTimers(0);
  server.connect();
  for (let attempt = 0; attempt < 14; attempt++) {
    await server.next("auth");
    server.cut();
  }
  await server.welcome();
  server.send({ type: "error", code: "BUSY", message: "Too many sockets.", retryAfter: 20_000 });
  server.cut(CLOSE_CODES.busy);
  await server.welcome();
  server.cut();
  await server.next("auth");
  const [hinted, afterSuccess] = timers.delays.splice(14);
  assert.ok(timers.delays[0] < 1000 && afterSuccess < 1000);
  assert.ok(timers.delays.slice(9).every((delay) => delay >= 2000 && delay <= 10_000));
  assert.equal(new Set(timers.delays).size, 14);
  assert.ok(hinted > 20_000);
  assert.deepEqual(server.errors.map(({ code }) => code), ["BUSY"]);
});

Deno.test("the token is refreshed on the open socket: before it expires, and on request", async () => {
  await using server = scriptedServer();
  let asked = 0;
  const client = server.connect({ token: () => `token ${++asked}` });
  await server.welcome({ expiresIn: 150 });
  // Too long for a timer, which would then fire at once.
  assert.equal(await server.welcome({ expiresIn: 2 ** 40 }), "token 2");
  await server.settle(client);
  await client.reauthenticate();
  assert.equal(await server.welcome(), "token 3");
  await server.settle(client);
  assert.deepEqual([asked, server.sockets.length], [3, 1]);
});

Deno.test("a refused token ends the client if it is fixed, and is asked for again if it is not", async () => {
  await using server = scriptedServer();
  const refuse = async () => {
    await server.next("auth");
    server.send({ type: "error", code: "UNAUTHENTICATED", message: "The token has expired." });
    server.cut(CLOSE_CODES.unauthenticated);
  };
  const fixed = server.connect({ token: "old" });
  const feed = fixed.changes("Post", {}, () => {});
  await refuse();
  await assert.rejects(feed.ready, { code: "UNAUTHENTICATED", message: "The token has expired." });
  assert.deepEqual([fixed.status.current, server.errors.length], ["closed", 1]);

  const renewing = server.connect({ token: () => "old" });
  await refuse();
  await refuse();
  await server.welcome();
  await server.settle(renewing);
  assert.equal(server.errors.length, 2);
});

Deno.test("any frame is a sign of life, and silence ends the socket", async () => {
  await using server = scriptedServer();
  server.connect();
  await server.welcome({ heartbeat: 200 });
  for (let beat = 0; beat < 7; beat++) {
    await server.next("ping");
    server.send({ type: "event", event: { type: "NOT_A_PONG" } });
  }
  assert.equal(server.sockets.length, 1);
  await server.next("auth");
  assert.equal(server.sockets.length, 2);
});

Deno.test("the network's events end a socket, and cut a long wait short", async () => {
  await using server = scriptedServer();
  const client = server.connect();
  await server.welcome();
  await server.settle(client);
  dispatchEvent(new Event("offline"));
  assert.equal(client.status.current, "offline");
  await server.welcome();
  server.send({ type: "error", code: "BUSY", message: "Later.", retryAfter: 3_600_000 });
  server.cut(CLOSE_CODES.busy);
  await until("it waits", () => server.errors.length > 0);
  dispatchEvent(new Event("online"));
  await server.next("auth");
});

Deno.test("a call waits for the connection, and is never sent twice", async () => {
  await using server = scriptedServer();
  const client = server.connect();
  const lost = client.call("charge", { cents: 5 });
  await server.welcome();
  assert.deepEqual((await server.next("call")).payload, { cents: 5 });
  server.cut();
  await assert.rejects(lost, { code: "CONNECTION_LOST" });
  await server.welcome();
  await server.settle(client);
  assert.deepEqual(server.inbox, []);

  const open = client.call("slow");
  client.channel("room").publish("No one awaits this.");
  client.close();
  await assert.rejects(open, { code: "CLOSED" });
  await assert.rejects(client.call("late"), { code: "CLOSED" });
  await assert.rejects(client.live("Post").ready, { code: "CLOSED" });
  assert.deepEqual(server.errors, []);
});

Deno.test("a subscription that is too large to send fails, and the others go on", async () => {
  await using server = scriptedServer();
  const client = server.connect();
  client.live("Small").subscribe(() => {});
  const large = client.changes("Large", { where: { title: { eq: "x".repeat(20_000) } } }, () => {});
  await server.welcome();
  await Promise.all([server.next("live"), server.next("changes")]);
  server.cut(CLOSE_CODES.tooLarge);
  await assert.rejects(large.ready, { code: "LIMIT_EXCEEDED" });
  await server.welcome();
  await server.settle(client);
  assert.deepEqual(server.inbox.map(({ model }) => model), ["Small"]);
});

Deno.test("a wrong URL is refused at once", () => {
  assert.throws(() => connect("localhost:8080"), /start it with ws:\/\//);
});
