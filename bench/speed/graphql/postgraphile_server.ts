/** PostGraphile as a library on `node:http`. It runs in Deno and in Node.js, so it imports no file of this folder. */
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { postgraphile } from "postgraphile";
import { makePgService } from "postgraphile/adaptors/pg";
import { grafserv } from "postgraphile/grafserv/node";
import { PostGraphileAmberPreset } from "postgraphile/presets/amber";
import { addPgTableCondition } from "postgraphile/utils";

/** It has no range filter of its own, and `offset` would make PostgreSQL build the rows that it skips. */
const idAbove = addPgTableCondition(
  { schemaName: "public", tableName: "users" },
  "idAbove",
  ({ graphql }) => ({ type: graphql.GraphQLInt }),
  (value, { sql, sqlTableAlias }) => sql`${sqlTableAlias}.id > ${sql.value(value as number)}`,
);

/** Gives the port. */
export async function listen(connectionString: string, host: string): Promise<number> {
  const instance = postgraphile({
    extends: [PostGraphileAmberPreset],
    plugins: [idAbove],
    pgServices: [makePgService({ connectionString, schemas: ["public"], pubsub: false })],
    // Lists are cheaper than connections, and this output skips building objects.
    schema: { defaultBehavior: "-connection +list" },
    grafserv: { graphiql: false, outputDataAsString: true },
  });
  const server = createServer();
  await instance.createServ(grafserv).addTo(server);
  await instance.getSchema();
  await new Promise<void>((resolve) => server.listen(0, host, resolve));
  return (server.address() as AddressInfo).port;
}
