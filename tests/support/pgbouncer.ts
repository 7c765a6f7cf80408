import { join } from "node:path";
import { findProgram, freePort, UNPRIVILEGED, unprivilegedFolder } from "./programs.ts";
import { until } from "./until.ts";

const FOLDER = findProgram(["pgbouncer"], ["/usr/sbin"]);

/** Why the tests that need PgBouncer are skipped, if they are. */
export const NO_PGBOUNCER = FOLDER ? undefined : "pgbouncer is not installed";

function settings(server: URL, port: number) {
  const quote = (part: string) => `'${decodeURIComponent(part).replaceAll("'", "''")}'`;
  const password = server.password ? ` password=${quote(server.password)}` : "";
  return `[databases]
* = host=${server.hostname} port=${server.port || 5432} user=${quote(server.username || "postgres")}${password}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
max_client_conn = 500
server_tls_sslmode = prefer
; Moving each transaction to another session shows up anything that depends on one.
server_round_robin = 1
`;
}

/** A PgBouncer in transaction mode on a free loopback port, in front of every database of one server. */
export async function startPgBouncer(serverUrl: string) {
  await using cleanUp = new AsyncDisposableStack();
  const [server, port, folder] = [new URL(serverUrl), freePort(), await unprivilegedFolder("rex-pgbouncer-")];
  cleanUp.defer(() => Deno.remove(folder, { recursive: true }));
  const [program, file] = [join(FOLDER!, "pgbouncer"), join(folder, "pgbouncer.ini")];
  // From 1.21 on it can carry prepared statements, and from 1.24 does so unasked. The tests want the harder case.
  const version = new TextDecoder().decode((await new Deno.Command(program, { args: ["-V"] }).output()).stdout);
  const carries = Number(/ 1\.(\d+)/.exec(version)?.[1] ?? Infinity) >= 21;
  await Deno.writeTextFile(file, settings(server, port) + (carries ? "max_prepared_statements = 0\n" : ""));

  const child = new Deno.Command(program, { args: ["-q", file], cwd: folder, ...UNPRIVILEGED }).spawn();
  let ended = false;
  const exit = child.status.then(() => ended = true);
  cleanUp.defer(async () => {
    // SIGTERM would wait for clients to leave.
    if (!ended) child.kill("SIGKILL");
    await exit;
  });
  await until("PgBouncer listens", () => {
    if (ended) throw new Error("PgBouncer ended at once. Run it without -q to see why.");
    return Deno.connect({ hostname: "127.0.0.1", port }).then((socket) => (socket.close(), true), () => false);
  });
  const url = `postgres://${server.username || "postgres"}@127.0.0.1:${port}${server.pathname}?pooler=true`;
  return Object.assign(cleanUp.move(), { url });
}
