/** What the tests of the stateless pool share. */
import { type DatabaseAdapter, type PoolConfig, StatelessPoolManager } from "../../mod.ts";
import { poolFor } from "../../src/serverless/pool/manager.ts";
import type { StatelessPool } from "../../src/serverless/pool/pool.ts";
import { Account } from "../support/accounts.ts";
import {
  onEveryDatabase,
  openDatabase,
  type Options,
  TARGETS,
  type TestDatabase,
  unavailable,
} from "../support/databases.ts";
import { until } from "../support/until.ts";

export type MakePool = (config?: Exclude<PoolConfig, string>) => StatelessPool;

type Body = (db: TestDatabase, makePool: MakePool) => unknown;

async function runWithPools(db: TestDatabase, body: Body) {
  await db.sync(Account);
  try {
    await body(db, (config) => poolFor({ url: db.url, ...config }));
  } finally {
    await StatelessPoolManager.shutdown();
  }
}

/** Runs a test on an empty `accounts`, and shuts its pools down. */
export function withPools(name: string, body: Body, options?: Options) {
  onEveryDatabase(name, (db) => runWithPools(db, body), options);
}

/** The same, for tests of a server's own sessions and users. SQLite has none, and a pooler hides them. */
export function onServers(name: string, body: Body, { only }: Pick<Options, "only"> = {}) {
  for (
    const target of TARGETS.filter(({ kind, label }) =>
      (only ?? kind) === kind && !["sqlite", "pgbouncer"].includes(label)
    )
  ) {
    const reason = unavailable(target);
    Deno.test(`${name} [${target.label}]${reason ? ` (skipped: ${reason})` : ""}`, { ignore: !!reason }, async () => {
      await using cleanUp = new AsyncDisposableStack();
      await runWithPools(await openDatabase(target, cleanUp), body);
    });
  }
}

export const pause = (milliseconds: number) => new Promise((resolve) => setTimeout(resolve, milliseconds));

export const sessionIdSql = (db: TestDatabase) =>
  `select ${db.kind === "postgres" ? "pg_backend_pid()" : "connection_id()"} as id`;

export async function sessionId(db: TestDatabase, adapter: DatabaseAdapter): Promise<number> {
  return Number((await adapter.execute(sessionIdSql(db))).rows[0].id);
}

/** Ends one of the test's own sessions on the server. */
export async function killSession(db: TestDatabase, id: number) {
  const [kill, find] = db.kind === "postgres"
    ? [`select pg_terminate_backend(${id})`, `select 1 from pg_stat_activity where pid = ${id}`]
    : [`kill connection ${id}`, `select 1 from information_schema.processlist where id = ${id}`];
  await db.adapter.execute(kill);
  await until("the session is gone", async () => (await db.adapter.execute(find)).rows.length === 0);
}

/** A user of the test's own, with a password and a limit on its connections. */
export async function limitedUser(db: TestDatabase, limit: number) {
  const [username, password] = [`rex_${crypto.randomUUID().slice(0, 8)}`, crypto.randomUUID()];
  await db.adapter.execute(
    db.kind === "postgres"
      ? `create role ${username} login password '${password}' connection limit ${limit}`
      : `create user ${username} identified by '${password}' with max_user_connections ${limit};
         grant select on ${new URL(db.url).pathname.slice(1)}.* to ${username}`,
  );
  return {
    login: { username, password },
    async [Symbol.asyncDispose]() {
      await StatelessPoolManager.shutdown();
      await db.adapter.execute(`drop user ${username}`);
    },
  };
}
