/** How long a caller waits for a connection, a table's lock and another migration runner. They run side by side. */
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { type DatabaseAdapter, MigrationRunner } from "../../mod.ts";
import { poolFor } from "../../src/serverless/pool/manager.ts";
import { times } from "../../tests/limits/support.ts";
import { openDatabase, type TestDatabase } from "../../tests/support/databases.ts";
import { scripted } from "../../tests/support/migrations.ts";
import { reachableTargets } from "../databases.ts";

interface Contest {
  /** Takes what is waited for, and gives the function that lets it go. */
  hold(): Promise<() => Promise<unknown>>;
  ask(): Promise<unknown>;
}

interface Wait {
  readonly name: string;
  readonly seconds: number;
  readonly refusal: RegExp;
  /** How many wait in vain. */
  readonly crowd?: number;
  /** The reason why it does not apply. */
  readonly skip?: Partial<Record<TestDatabase["kind"], string>>;
  setUp(db: TestDatabase, cleanUp: AsyncDisposableStack): Contest | Promise<Contest>;
}

function forConnection(adapter: DatabaseAdapter): Contest {
  return {
    async hold() {
      const tx = await adapter.begin();
      return () => tx.commit();
    },
    ask: () => adapter.transaction(() => {}),
  };
}

const WAITS: Wait[] = [{
  name: "a connection",
  seconds: 30,
  crowd: 2000,
  refusal: /^TimeoutError/,
  setUp: async (db) => forConnection(await db.connect({ poolSize: 1 })),
}, {
  name: "a connection on Lambda",
  seconds: 10,
  crowd: 2000,
  refusal: /^TimeoutError/,
  setUp(db, cleanUp) {
    const pool = poolFor({ url: db.url, maxConnections: 1 });
    cleanUp.defer(() => pool.close());
    return forConnection(pool.adapter);
  },
}, {
  name: "a table's lock",
  seconds: 5,
  refusal: /--lock-timeout/,
  skip: { sqlite: "it has no such limit by default" },
  async setUp(db) {
    await db.adapter.execute("CREATE TABLE a (id INTEGER)");
    const migrations = [scripted("b", "ALTER TABLE a ADD b INTEGER")];
    return {
      async hold() {
        const tx = await (await db.connect()).begin();
        await tx.execute("INSERT INTO a VALUES (1)");
        return () => tx.commit();
      },
      ask: () => new MigrationRunner(db.adapter, migrations).up(),
    };
  },
}, {
  name: "another runner",
  seconds: 600,
  refusal: /locked for 600000 ms/,
  setUp(db) {
    const migrations = [scripted("first", "SELECT 1")];
    return {
      async hold() {
        const [started, released] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
        const slow = { ...migrations[0], up: () => (started.resolve(), released.promise) };
        const running = new MigrationRunner(await db.connect(), [slow]).up();
        await started.promise;
        return () => (released.resolve(), running);
      },
      ask: () => new MigrationRunner(db.adapter, migrations).up(),
    };
  },
}];

async function contest(wait: Wait, target: TestDatabase["target"], isOver: boolean): Promise<void> {
  await using cleanUp = new AsyncDisposableStack();
  const { hold, ask } = await wait.setUp(await openDatabase(target, cleanUp, { default: false }), cleanUp);
  const release = await hold();
  const start = performance.now();
  const asked = Promise.allSettled(times(isOver ? wait.crowd ?? 1 : 1, ask));
  // Over the limit, it is held for as long as anyone waits.
  await (isOver ? asked : sleep(wait.seconds * 900));
  const seconds = (performance.now() - start) / 1000;
  await release();
  const ends = (await asked).map((end) => end.status === "fulfilled" ? "served" : String(end.reason));
  for (const end of ends) assert.match(end, isOver ? wait.refusal : /^served$/);
  if (isOver) assert.ok(seconds > wait.seconds * 0.99 && seconds < wait.seconds + 5, `${wait.name}: ${seconds} s`);
  const outcome = isOver ? `${ends.length} refused` : "served";
  console.log(`${target.label}: waiting for ${wait.name}, ${outcome} after ${seconds.toFixed(1)} s`);
}

export async function tryWaits(): Promise<void> {
  await Promise.all(
    reachableTargets().flatMap((target) =>
      WAITS.flatMap((wait) => {
        const reason = wait.skip?.[target.kind];
        if (reason) console.log(`${target.label}: waiting for ${wait.name} is skipped, as ${reason}`);
        return reason ? [] : [false, true].map((isOver) => contest(wait, target, isOver));
      })
    ),
  );
}
