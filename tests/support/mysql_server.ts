import { join } from "node:path";
import { freePort, UNPRIVILEGED, unprivilegedFolder } from "./programs.ts";
import { until } from "./until.ts";

/** It gives up durability for speed, and keeps all else that users have, such as the binary log. */
const SETTINGS = [
  "--innodb-flush-log-at-trx-commit=0",
  "--sync-binlog=0",
  "--innodb-doublewrite=OFF",
  "--innodb-flush-method=nosync",
  "--mysqlx=OFF",
];

/** A throwaway MySQL from the build that `REX_TEST_MYSQL8_BIN` names, unless a running one is named. */
export async function startMySql8() {
  const binaries = Deno.env.get("REX_TEST_MYSQL8_BIN");
  if (!binaries || Deno.env.get("REX_TEST_MYSQL8_URL")) return undefined;
  await using cleanUp = new AsyncDisposableStack();
  const [folder, port] = [await unprivilegedFolder("rex-mysql-"), freePort()];
  cleanUp.defer(() => Deno.remove(folder, { recursive: true }));
  const log = join(folder, "error.log");
  const mysqld = (...args: string[]) =>
    new Deno.Command(join(binaries, "mysqld"), {
      args: ["--no-defaults", `--datadir=${join(folder, "data")}`, `--log-error=${log}`, ...SETTINGS, ...args],
      cwd: folder,
      ...UNPRIVILEGED,
    }).spawn();
  const failure = async () => new Error(`mysqld did not start: ${await Deno.readTextFile(log).catch(String)}`);
  if (!(await mysqld("--initialize-insecure").status).success) throw await failure();

  const server = mysqld("--bind-address=127.0.0.1", `--port=${port}`, `--socket=${join(folder, "socket")}`);
  let ended = false;
  const ending = server.status.then(() => ended = true);
  // Its data is thrown away, so it need not shut down in order.
  cleanUp.defer(async () => {
    if (!ended) server.kill("SIGKILL");
    await ending;
  });
  await until("MySQL is ready", async () => {
    if (ended) throw await failure();
    return (await Deno.readTextFile(log)).includes("ready for connections");
  });
  const all = cleanUp.move();
  return { url: `mysql://root@127.0.0.1:${port}/`, [Symbol.asyncDispose]: () => all.disposeAsync() };
}
