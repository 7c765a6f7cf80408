import assert from "node:assert/strict";
import { GraphQLSchemaGenerator, GraphQLServerWrapper } from "../../mod.ts";
import { data, graphql } from "../support/clients.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { CYCLIC_QUERY, DEEP_FILTERS, fillGraph, Peer, SMALL_QUERY } from "../support/dense_graph.ts";

onEveryDatabase("queries that would run away are stopped or answered, while others are served", async (db) => {
  await db.sync(Peer);
  await fillGraph(db.adapter);
  const config = GraphQLSchemaGenerator.generateSchemaConfig({ models: [Peer] });
  await using server = new GraphQLServerWrapper(config, { adapter: db.adapter }, { port: 0 });
  await server.start();

  // SQLite holds the thread, so others get through only if they are let in between the statements of one request.
  const filters = Array.from({ length: db.pick({ sqlite: 24, postgres: 1, mysql: 1 }) }, () => DEEP_FILTERS).flat();
  const { promise: begun, resolve } = Promise.withResolvers<unknown>();
  const stop = db.adapter.onQuery(resolve);
  let running = true;
  const heavy = Promise.all([
    Promise.all([1, 2, 3].map(() => graphql(server.port, CYCLIC_QUERY))),
    data(server.port, `{ ${filters.map(({ query }, i) => `a${i}: ${query.slice(1, -1)}`).join(" ")} }`),
  ]).finally(() => running = false);
  await Promise.race([begun, heavy]).finally(stop);
  let servedMeanwhile = 0;
  while (running) {
    assert.deepEqual(await data(server.port, SMALL_QUERY), { getPeer: { name: "peer 0" } });
    if (running) servedMeanwhile++;
  }

  const [cyclic, filtered] = await heavy;
  for (const { data, errors } of cyclic) {
    assert.deepEqual([data, errors?.map(({ extensions }) => extensions.code)], [null, ["LIMIT_EXCEEDED"]]);
  }
  assert.deepEqual(Object.values(filtered), filters.map(({ count }) => ({ count })));
  assert.ok(servedMeanwhile > 0);
});
