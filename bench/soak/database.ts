/** A PostgreSQL of the run's own, with fsync on, and a view of it that does not go through the server under load. */
import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { DatabaseFactory } from "../../mod.ts";
import { PostgresServer } from "../../tests/support/postgres_server.ts";
import { UNPRIVILEGED } from "../../tests/support/programs.ts";
import { until } from "../../tests/support/until.ts";
import { TABLES } from "./models.ts";

export interface Stored {
  readonly id: number;
  readonly edits: number;
  readonly laneId: number;
}

export type Database = Awaited<ReturnType<typeof startDatabase>>;

export async function startDatabase(lanes: number) {
  await using stack = new AsyncDisposableStack();
  const { url, data, folder, port } = stack.use(await PostgresServer.start());
  const [program] = (await Deno.readTextFile(join(data, "postmaster.opts"))).split(' "');

  async function control(...args: string[]): Promise<void> {
    const options = { args: [...args, "-w", "-D", data], cwd: folder, ...UNPRIVILEGED };
    const { success, stderr } = await new Deno.Command(join(dirname(program), "pg_ctl"), options).output();
    assert.ok(success, new TextDecoder().decode(stderr));
  }

  /** `immediate` is a crash: the next start recovers from the write-ahead log. */
  async function restart(mode: "fast" | "immediate", downMs: number): Promise<void> {
    await control("stop", "-m", mode);
    await sleep(downMs);
    await control("start", "-l", join(folder, "log"), "-o", `-p ${port} -h 127.0.0.1 -k ${folder} -c fsync=on`);
  }

  await restart("fast", 0);
  const adapter = stack.use(DatabaseFactory.createAdapter(url));
  await adapter.connect();
  const select = async (text: string) => (await adapter.execute(text)).rows;
  assert.deepEqual(await select("SHOW fsync"), [{ fsync: "on" }]);
  for (const table of TABLES) await adapter.execute(table);
  await adapter.execute("INSERT INTO lanes SELECT generate_series(1, $1::integer)", [lanes]);

  /** Waits for the database if it is down. */
  async function entries(): Promise<Stored[]> {
    let rows: unknown;
    const text = `SELECT id, edits, lane_id AS "laneId" FROM entries ORDER BY id`;
    await until("the database answers", async () => rows = await select(text).catch(() => sleep(200)));
    return rows as Stored[];
  }

  const owned = stack.move();
  return { url, restart, entries, [Symbol.asyncDispose]: () => owned.disposeAsync() };
}
