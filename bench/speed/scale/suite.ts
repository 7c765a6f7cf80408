import { atMost, ratio } from "../core/criteria.ts";
import type { Suite } from "../core/suite.ts";
import { BATCH } from "../sync/changes.ts";

/** Each name starts with the file that measures it. */
const SCALED = [
  { name: "rows-read", title: "Rows: read", unit: "ms" },
  { name: "rows-write", title: "Rows: write", unit: "ms" },
  { name: "rows-memory", title: "Rows: heap", unit: "MiB" },
  { name: "models-start", title: "Models: start", unit: "ms" },
  { name: "models-memory", title: "Models: heap", unit: "MiB" },
  { name: "sockets-open", title: "Sockets: open", unit: "ms" },
  { name: "sockets-deliver", title: "Sockets: deliver", unit: "ms" },
  { name: "sockets-memory", title: "Sockets: resident", unit: "MiB" },
];
const IDLE = { name: "sockets-idle", title: "One idle socket", unit: "KiB" };

const module = import.meta.resolve("./run.ts");

export default {
  name: "scale",
  title: "Ten times the rows, models and sockets",
  note: "The small sizes are 10,000 rows, 20 models and 500 sockets. Rows are read by `all` and written by " +
    "`createMany`. Starting declares related models, creates their tables and a handler, and writes to each by " +
    `GraphQL. Each socket signs in as a different user and follows a feed, to which a commit sends ${BATCH} ` +
    "changes. Memory is the growth over a warmed process, after a garbage collection.",
  data: { kind: "postgres" },
  chart: false,
  workloads: [...SCALED, IDLE].map((workload) => ({ ...workload, lowerIsBetter: true })),
  contenders: [
    { name: "rex-small", title: "Rex", module, options: { times: 1, server: "rex" }, rex: true },
    { name: "rex-tenfold", title: "Rex, ten times", module, options: { times: 10, server: "rex" }, rex: true },
    {
      name: "bare",
      title: "Bare `Deno.serve`, ten times",
      module,
      options: { times: 10, server: "bare" },
      workloads: [IDLE.name],
    },
  ],
  targets: (figures) =>
    SCALED.map(({ name, title }) => atMost(title, ratio(figures(name, "rex-tenfold"), figures(name, "rex-small")), 12)),
} satisfies Suite;
