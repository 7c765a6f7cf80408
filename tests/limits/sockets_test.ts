import { nested, times, tryLimits } from "./support.ts";

const MIB = 1 << 20;

const live = (model: string, query: object) => ({ type: "live", model, query });

tryLimits("a socket is served up to each limit, and the server survives far more", [
  [
    "maxMessageBytes",
    MIB,
    [MIB + 1, 15 * MIB],
    /^TOO_LARGE/,
    (server, size) => server.frame('[{"type":"join","id":1,"channel":"a"}]'.padEnd(size)),
  ],
  [
    "a burst of messages",
    690,
    [800, 15_000],
    /^RATE_LIMITED/,
    (server, size) => server.sync(...times(size, () => ({ type: "publish", channel: "a" }))),
  ],
  [
    "maxSubscriptions",
    200,
    [201, 690],
    /maxSubscriptions/,
    (server, size) => server.sync(...times(size, (i) => ({ type: "join", channel: `c${i}` }))),
  ],
  [
    "a message's nesting",
    64,
    [65, 500_000],
    /64 levels/,
    (server, size) =>
      server.frame(`[{"type":"publish","id":1,"channel":"a","message":${nested(size - 1, "[", "", "]")}}]`),
  ],
  [
    "a channel's name",
    200,
    [201, 1_000_000],
    /200 characters/,
    (server, size) => server.sync({ type: "join", channel: "a".repeat(size) }),
  ],
  [
    "a presence state",
    4096,
    [4097, 1_000_000],
    /^LIMIT_EXCEEDED/,
    (server, size) => server.sync({ type: "join", channel: "a", state: "a".repeat(size - 2) }),
  ],
  [
    "a live query's includes",
    32,
    [33, 8000],
    /32 includes/,
    (server, size) => server.sync(live("Note", including(size))),
  ],
  [
    "a live result's rows",
    10_000,
    [10_001, 200_000],
    /^LIMIT_EXCEEDED.*rows/,
    (server, limit) => server.sync(live("Grain", { limit })),
  ],
  [
    "a socket's live results",
    4,
    [20],
    /64 MiB/,
    (server, size) => server.sync(...times(size, (i) => live("Slab", { limit: 16, offset: 16 * i }))),
  ],
  [
    "a live result's size",
    16,
    [17, 100],
    /^LIMIT_EXCEEDED/,
    (server, limit) => server.sync(live("Slab", { limit })),
  ],
]);

/** A query with a tree of `count` includes. */
function including(count: number): object {
  if (count < 2) return { include: { parent: count === 1 } };
  const half = count - 2 >> 1;
  return { include: { parent: including(half), replies: including(count - 2 - half) } };
}
