import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import { serve } from "../graphql/subscriptions_support.ts";
import type { Message } from "../realtime/sockets_support.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { mutatedJson, mutatedText, oneOf } from "./mutations.ts";
import { filters, Point, storeThings, Thing } from "./queries.ts";
import { assertClear, fuzz } from "./support.ts";

const DOCUMENTS = [
  "subscription($where: ThingWhere) { liveThings(where: $where, limit: 2) { id name parts { whole { sold } } } }",
  `subscription($where: ThingWhere) { thingChanged(where: $where, after: "0123456789ab.1") { op key row { id } } }`,
  "query Q($where: ThingWhere) { listThings(where: $where) { ...F } } fragment F on Thing { id extra }",
];

const subscribe = (payload: object) => ({ type: "subscribe", id: "1", payload });

const requests = fc.tuple(oneOf(...DOCUMENTS), filters)
  .map(([query, where]) => subscribe({ query, variables: { where } }));

const others = oneOf<object>(
  subscribe({ query: "query A { __typename } query B { __typename }", operationName: "B" }),
  subscribe({ query: "", extensions: { persistedQuery: { sha256Hash: "a" } } }),
  { type: "complete", id: "1" },
  { type: "ping", payload: { at: [1] } },
  { type: "pong", payload: {} },
  { type: "next", id: "1", payload: { data: null } },
);

const greetings = oneOf<object>(
  { type: "connection_init", payload: { token: "ada" } },
  { type: "connection_init", payload: { headers: { Authorization: "Bearer ada" } } },
);

const mutated = (valid: fc.Arbitrary<object>) =>
  fc.oneof({ weight: 4, arbitrary: mutatedJson(valid) }, mutatedText(valid.map((one) => JSON.stringify(one))));

const GREETING = `{"type":"connection_init"}`;
const LAST = JSON.stringify({ type: "subscribe", id: "last", payload: { query: "{ __typename }" } });

/** The first frame, and what follows once that is acknowledged. */
const conversations = fc.oneof(
  { weight: 4, arbitrary: mutated(requests).map((frame) => [GREETING, frame]) },
  { weight: 2, arbitrary: mutated(others).map((frame) => [GREETING, frame]) },
  mutated(greetings).map((frame) => [frame]),
);

/** The id of an operation that is owed an answer. A feed is not: it may have nothing to tell. */
function idOwed(frame = ""): string | undefined {
  try {
    const { type, id, payload } = JSON.parse(frame);
    return type === "subscribe" && !payload.query.includes("thingChanged") ? id : undefined;
  } catch {
    return undefined;
  }
}

onEveryDatabase(
  "any graphql-ws frame is answered or clearly refused, and the server reports no failure",
  async (db) => {
    await storeThings(db);
    await db.sync(Point);
    await using server = await serve(db.adapter, {
      models: [Thing, Point],
      persistedOperations: { manifest: { a: "{ __typename }" } },
    });
    await fuzz("graphql-ws frame", conversations, async ([first, frame]) => {
      const socket = new WebSocket(`ws://127.0.0.1:${server.port}/graphql`, "graphql-transport-ws");
      const closed = new Promise<CloseEvent>((resolve) => socket.onclose = resolve);
      const inbox: Message[] = [];
      const isAnswered = (id?: string) => id === undefined || inbox.some((message) => message.id === id);
      socket.onopen = () => socket.send(first);
      const answered = new Promise<undefined>((resolve) =>
        socket.onmessage = ({ data }) => {
          const message = JSON.parse(data);
          inbox.push(message);
          if (message.type === "connection_ack") {
            for (const text of frame === undefined ? [LAST] : [frame, LAST]) socket.send(text);
          }
          if (isAnswered("last") && isAnswered(idOwed(frame))) resolve(undefined);
        }
      );
      const deadline = setTimeout(() => socket.close(4999, "It hangs."), 20_000);
      const end = await Promise.race([answered, closed]).finally(() => clearTimeout(deadline));
      socket.close();
      await closed;
      if (end) {
        assert.ok([4400, 4401, 4403, 4429].includes(end.code), `It closed with ${end.code}: ${end.reason}`);
        assertClear(end.reason);
      }
      const errors = inbox.flatMap(({ type, payload }) =>
        type === "error" ? payload : type === "next" && payload.errors || []
      );
      for (const { message, extensions: { code } } of errors) {
        assert.notEqual(code, "INTERNAL_SERVER_ERROR", server.reports.text().slice(-600));
        // One that quotes the input is cut at 1,000 characters.
        assertClear(message.replace(/.{2}…$/s, ""));
      }
      return !end && errors.length === 0;
    });
    assert.doesNotMatch(server.reports.text(), /failed/);
  },
  { only: "sqlite" },
);
