import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import { type Message, openSession, serving } from "../realtime/sockets_support.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { mutatedJson, mutatedText, oneOf } from "./mutations.ts";
import { filters, Point, pointQueries, storeThings, Thing, thingQueries } from "./queries.ts";
import { assertClear, fuzz } from "./support.ts";

const messages = fc.oneof(
  { weight: 3, arbitrary: thingQueries.map((query) => ({ type: "live", id: 1, model: "Thing", query })) },
  pointQueries.map((query) => ({ type: "live", id: 1, model: "Point", query })),
  { weight: 2, arbitrary: filters.map((where) => ({ type: "changes", id: 1, model: "Thing", where })) },
  {
    weight: 3,
    arbitrary: oneOf<object>(
      { type: "changes", id: 1, model: "Thing", after: "0123456789ab.1", rights: "a" },
      { type: "join", id: 1, channel: "room", state: { at: [1] } },
      { type: "publish", id: 1, channel: "room", message: { text: "a" } },
      { type: "call", id: 1, name: "echo", payload: { text: "a" } },
      { type: "stop", id: 1 },
      { type: "auth", token: "ada" },
      { type: "frame", n: 1 },
    ),
  },
);

const frames = fc.oneof(
  { weight: 4, arbitrary: mutatedJson(messages).map((json) => `[${json}]`) },
  mutatedText(messages.map((message) => JSON.stringify([message]))),
);

/** The ids of the requests in a frame, each of which is owed an answer. */
function idsIn(frame: string): number[] {
  try {
    return JSON.parse(frame).filter((sent: Message) => sent.type !== "stop" && Number.isSafeInteger(sent.id))
      .map(({ id }: Message) => id);
  } catch {
    return [];
  }
}

onEveryDatabase("any frame is answered or clearly refused, and the server reports no failure", async (db) => {
  await storeThings(db);
  await db.sync(Point);
  await using server = await serving({
    models: [Thing, Point],
    authenticate: ({ token }) => token ? { id: token } : null,
    channels: { room: { subscribe: true, publish: true } },
    handlers: { echo: (payload) => payload },
  });
  await fuzz("sync message", frames, async (frame) => {
    await using client = await openSession(server.url);
    const has = (type: string) => client.inbox.some((message) => message.type === type);
    const answered = new Promise((resolve) =>
      client.socket.addEventListener("message", () => {
        if (has("pong") && idsIn(frame).every((id) => client.inbox.some((message) => message.id === id))) resolve(0);
      })
    );
    client.send({ type: "auth" });
    client.socket.send(frame);
    client.send({ type: "ping" });
    const code = await Promise.race([answered, client.closed]);
    assert.ok(code === 0 || has("error"), `It closed with ${code} and no error.`);
    for (const { code, message } of client.inbox.filter(({ type }) => type === "error")) {
      assert.match(
        code,
        /^(BAD_MESSAGE|INVALID_QUERY|ACCESS_DENIED|NOT_FOUND|LIMIT_EXCEEDED|TOO_LARGE|RATE_LIMITED)$/,
        server.reports.text().slice(-600),
      );
      assertClear(message);
    }
    return !has("error");
  });
  assert.doesNotMatch(server.reports.text(), /failed/);
}, { only: "sqlite" });
