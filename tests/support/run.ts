/** `deno task test`: runs the suite, on a throwaway PostgreSQL unless one is named. Arguments go to `deno test`. */
import { startMySql8 } from "./mysql_server.ts";
import { NO_PGBOUNCER, startPgBouncer } from "./pgbouncer.ts";
import { startPgVector } from "./pgvector.ts";
import { PostgresServer } from "./postgres_server.ts";

async function main() {
  // Ctrl-C ends the tests or keeps them from starting, and the servers are still removed.
  const interrupted = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"] as const) Deno.addSignalListener(signal, () => interrupted.abort());

  const named = Deno.env.get("REX_TEST_POSTGRES_URL");
  await using server = named ? undefined : await PostgresServer.start();
  const url = named || server!.url;
  // Setting the variable to nothing leaves PgBouncer out.
  await using pooler = NO_PGBOUNCER || Deno.env.has("REX_TEST_PGBOUNCER_URL") ? undefined : await startPgBouncer(url);
  await using vectors = await startPgVector();
  await using mysql8 = await startMySql8();
  const env = {
    // A zone with half hours and summer time shows up any value that passes through local time.
    TZ: "America/St_Johns",
    REX_TEST_POSTGRES_URL: url,
    ...pooler && { REX_TEST_PGBOUNCER_URL: pooler.url },
    ...vectors && { REX_TEST_PGVECTOR_URL: vectors.url },
    ...mysql8 && { REX_TEST_MYSQL8_URL: mysql8.url },
  };
  if (interrupted.signal.aborted) return 130;
  const args = ["test", "-A", "--parallel", ...Deno.args];
  return (await new Deno.Command(Deno.execPath(), { args, env, signal: interrupted.signal }).spawn().status).code;
}

Deno.exit(await main());
