/** `deno task test`: runs the suite, on a throwaway PostgreSQL unless one is named. Arguments go to `deno test`. */
import { PostgresServer } from "./postgres_server.ts";

async function main() {
  await using server = Deno.env.get("REX_TEST_POSTGRES_URL") ? undefined : await PostgresServer.start();
  const env = {
    // A zone with half hours and summer time shows up any value that passes through local time.
    TZ: "America/St_Johns",
    ...server && { REX_TEST_POSTGRES_URL: server.url },
  };
  const tests = new Deno.Command(Deno.execPath(), { args: ["test", "-A", "--parallel", ...Deno.args], env }).spawn();
  // Ctrl-C ends the tests, and the server is still removed.
  for (const signal of ["SIGINT", "SIGTERM"] as const) Deno.addSignalListener(signal, () => tests.kill(signal));
  return (await tests.status).code;
}

Deno.exit(await main());
