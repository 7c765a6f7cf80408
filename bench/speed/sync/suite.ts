import { atLeast, atMost, ratio } from "../core/criteria.ts";
import type { Suite } from "../core/suite.ts";
import { LEAST_SECONDS } from "../graphql/serving.ts";
import { BATCH } from "./changes.ts";

const [FAN_OUT, LIVE, LATENCY] = ["fan_out", "live", "latency"].map((name) => import.meta.resolve(`./${name}.ts`));
const TIMING = `Each timing lasts at least ${LEAST_SECONDS} s.`;

const sync: Suite = {
  name: "sync",
  title: "Sync to 1,000 sockets",
  note: `Each socket is a different user, who may read published posts and their own. Rex commits ${BATCH} published ` +
    "posts at a time, and the next once every socket has them. The bare server sends the same frames and writes " +
    `nothing. Another process checks that each socket gets each change once. ${TIMING}`,
  data: { kind: "postgres" },
  workloads: [{ name: "fan-out", title: "Feeds", unit: "deliveries/s" }],
  takesTurns: true,
  contenders: [
    { name: "rex", title: "Rex", module: FAN_OUT, options: { server: "rex" }, rex: true },
    { name: "bare", title: "Bare `Deno.serve`", module: FAN_OUT, options: { server: "bare" } },
  ],
  targets: (figures) => [
    atLeast("Deliveries, to the bare broadcast", ratio(figures("fan-out", "rex"), figures("fan-out", "bare")), 0.4),
  ],
};

const live: Suite = {
  name: "live",
  title: "Live queries with different equality filters",
  note:
    "On 50 sockets, each query shows one post's comments. Each write changes one query's result, and is delivered " +
    `before the next. The figure is the server process's CPU time, the write itself included. ${TIMING}`,
  data: { kind: "postgres" },
  chart: false,
  workloads: [{ name: "write-cost", title: "For each write", unit: "µs", lowerIsBetter: true }],
  contenders: [50, 5000].map((queries) => ({
    name: `rex-${queries}`,
    title: `${queries.toLocaleString("en-US")} queries`,
    module: LIVE,
    options: { queries },
    rex: true,
  })),
  targets: (figures) => [
    atMost("With 5,000 queries, to 50", ratio(figures("write-cost", "rex-5000"), figures("write-cost", "rex-50")), 2),
  ],
};

const latency: Suite = {
  name: "latency",
  title: "Commit to client",
  note: "From the start of an insert until the one subscriber, in another process, has acknowledged its change. " +
    `${TIMING} Another program makes 100 writes a round, spread over the interval of the poll.`,
  data: { kind: "postgres" },
  chart: false,
  workloads: [
    { name: "median", title: "Median", unit: "ms", lowerIsBetter: true },
    { name: "p99", title: "99th percentile", unit: "ms", lowerIsBetter: true },
  ],
  contenders: [
    { name: "rex", title: "Rex", module: LATENCY, options: { server: "rex" }, rex: true },
    {
      name: "outside",
      title: "Rex, another program's writes",
      module: LATENCY,
      options: { server: "rex", outside: true },
    },
    { name: "bare", title: "Bare insert and round trip", module: LATENCY, options: { server: "bare" } },
  ],
  targets: (figures) => [
    atMost("Median, to the bare one", ratio(figures("median", "rex"), figures("median", "bare")), 5),
  ],
};

export default [sync, live, latency];
