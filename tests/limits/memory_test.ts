import { tryLimits } from "./support.ts";

tryLimits("a result that is larger than the heap is refused", [
  ["GraphQL", 1, [400], /^LIMIT_EXCEEDED/, (server, size) => server.graphql(`{ listSlabs(limit: ${size}) { body } }`)],
  ["REST", 1, [400], /^LIMIT_EXCEEDED/, (server, size) => server.request(`/api/slabs?limit=${size}`)],
  [
    "live",
    1,
    [400],
    /^LIMIT_EXCEEDED/,
    (server, limit) => server.sync({ type: "live", model: "Slab", query: { limit } }),
  ],
], "it fails, since a statement's rows are all read before they are sized");
