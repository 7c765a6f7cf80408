/** A sync server on the club's models, real clients of it, and a way to wait until they have everything. */
import assert from "node:assert/strict";
import { type ModelClass, RealTimeSync } from "../../mod.ts";
import { connect } from "../../src/client/mod.ts";
import { CLUB } from "../access/club.ts";
import type { TestDatabase } from "../support/databases.ts";
import { type Loose, model } from "../support/evolving.ts";
import { captureReports } from "../support/reports.ts";
import { until } from "../support/until.ts";

const Tick: Loose = model("Tick", {}, { access: "public" });

export interface Change {
  op: string;
  key?: Record<string, unknown>;
  row?: Record<string, unknown>;
  cursor: string;
}

export async function startSync(db: TestDatabase, models: readonly ModelClass[] = CLUB) {
  await db.sync(Tick);
  const cleanUp = new AsyncDisposableStack();
  const reports = cleanUp.use(captureReports());
  const authenticate = ({ token }: { token?: string }) => token ? JSON.parse(token) : null;
  const sync = cleanUp.use(new RealTimeSync({ port: 0, adapter: db.adapter, models: [...models, Tick], authenticate }));
  await sync.start();

  async function open(user: object | null) {
    const client = connect(`ws://127.0.0.1:${sync.port}`, { token: () => user ? JSON.stringify(user) : null });
    cleanUp.defer(() => client.close());
    let ticks = 0;
    await client.changes("Tick", {}, ({ key }) => ticks = Number(key!.id)).ready;
    return {
      client,
      /** A live query, once it has its first rows. `results` has every one that it has shown. */
      async live(name: string, query: object = {}) {
        const [live, results] = [client.live(name, query), [] as Record<string, unknown>[][]];
        live.subscribe((rows) => results.push([...rows]));
        await until("it has rows", () => results.length > 0);
        return { results, ids: () => results.at(-1)!.map(({ id }) => id) };
      },
      async feed(name: string, options: object = {}) {
        const changes: Change[] = [];
        const feed = client.changes(name, options, (change) => void changes.push(change as Change));
        await feed.ready;
        return {
          changes,
          stop: () => feed.stop(),
          take: () => changes.splice(0).map(({ op, key }) => `${op} ${key?.id ?? ""}`.trim()),
        };
      },
      /** Each tick is a batch of its own, and rows that another table shows or hides come up to two batches later. */
      async settled() {
        for (let round = 0; round < 3; round++) {
          const { id } = await Tick.create({}) as unknown as { id: number };
          await until("the tick arrives", () => ticks >= id);
        }
        assert.doesNotMatch(reports.text(), /failed|threw/);
      },
    };
  }
  return { open, [Symbol.asyncDispose]: () => cleanUp.disposeAsync() };
}

/** The statements on these tables that the engine sends by itself meanwhile. */
export async function readsOf(db: TestDatabase, table: RegExp, work: () => Promise<unknown>) {
  const sent: string[] = [];
  const stop = db.adapter.onQuery(({ sql, background }) =>
    background && /^SELECT/.test(sql) && table.test(sql) && sent.push(sql)
  );
  await work().finally(stop);
  return sent.length;
}
