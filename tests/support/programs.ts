/** Programs other than Deno, the throwaway servers among them. */
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

/** PostgreSQL and PgBouncer refuse to run as root, so root runs them as nobody. */
export const UNPRIVILEGED = Deno.uid() === 0 ? { uid: 65534, gid: 65534 } : {};

export function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

export async function handOver(path: string) {
  if (UNPRIVILEGED.uid) await Deno.chown(path, UNPRIVILEGED.uid, UNPRIVILEGED.gid);
}

export async function unprivilegedFolder(prefix: string) {
  const folder = await Deno.makeTempDir({ prefix });
  await handOver(folder);
  return folder;
}

/** The first folder, of PATH and then of `others`, that holds all of these programs. */
export function findProgram(names: string[], others: string[] = []) {
  return [...(Deno.env.get("PATH") ?? "").split(delimiter), ...others]
    .find((folder) => names.every((name) => existsSync(join(folder, name))));
}

/** Runs a program, and gives what it printed. It must succeed. */
export async function program(cwd: string, name: string, ...args: string[]) {
  const { success, stdout, stderr } = await new Deno.Command(name, { cwd, args }).output();
  assert.ok(success, new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout);
}
