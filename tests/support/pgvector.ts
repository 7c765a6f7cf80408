import { PostgresServer } from "./postgres_server.ts";

/** A throwaway server from the build that `REX_TEST_PGVECTOR_BIN` names, unless a running one is named. */
export async function startPgVector() {
  const binaries = Deno.env.get("REX_TEST_PGVECTOR_BIN");
  return binaries && !Deno.env.get("REX_TEST_PGVECTOR_URL")
    ? await PostgresServer.start(undefined, binaries)
    : undefined;
}
