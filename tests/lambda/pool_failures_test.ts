import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { ConnectionError, DatabaseFactory, StatelessPoolManager as Manager } from "../../mod.ts";
import { poolFor } from "../../src/serverless/pool/manager.ts";
import { names, NO_SERVER, open } from "../support/accounts.ts";
import type { TestDatabase } from "../support/databases.ts";
import { PostgresServer } from "../support/postgres_server.ts";
import { startRelay } from "../support/relay.ts";
import { until } from "../support/until.ts";
import { killSession, limitedUser, onServers, pause, sessionId, sessionIdSql, withPools } from "./pool_support.ts";

function startInstance(config: object) {
  const program = fileURLToPath(new URL("pool_instance.ts", import.meta.url));
  const args = ["run", "-A", "--no-lock", "--no-check", program, JSON.stringify(config)];
  const child = spawn(Deno.execPath(), args, { stdio: ["pipe", "pipe", "inherit"] });
  const closed = once(child, "close");
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    signal: (name: "SIGSTOP" | "SIGCONT") => Deno.kill(child.pid!, name),
    async invoke(...statements: string[]) {
      child.stdin.write(`${JSON.stringify(statements)}\n`);
      const { error, rows, stats } = JSON.parse((await lines.next()).value!);
      assert.equal(error, undefined);
      return { rows, stats };
    },
    async [Symbol.asyncDispose]() {
      Deno.kill(child.pid!, "SIGCONT");
      child.stdin.end();
      assert.deepEqual(await closed, [0, null]);
    },
  };
}

const sleepSql = (db: TestDatabase, seconds: number) => `select ${db.kind === "mysql" ? "" : "pg_"}sleep(${seconds})`;

onServers("a process whose connections are killed while it is frozen writes after the thaw", async (db) => {
  await using instance = startInstance({ url: db.url, idleTimeout: 400 });
  const freezes = [0, 0, 50, 500];
  for (const [i, frozenFor] of freezes.entries()) {
    const { rows } = await instance.invoke(...Array(2).fill(`${sleepSql(db, 0.05)}; ${sessionIdSql(db)}`));
    instance.signal("SIGSTOP");
    for (const id of new Set<number>(rows.map(({ id }: { id: number }) => id))) await killSession(db, id);
    const answer = instance.invoke(`insert into accounts (name) values ('${i}')`);
    await pause(frozenFor);
    instance.signal("SIGCONT");
    assert.partialDeepStrictEqual((await answer).stats, { total: 1, active: 0 });
  }
  assert.deepEqual(await names(db.adapter), ["0", "1", "2", "3"]);
});

onServers("the time that a caller spends frozen in line does not count against it", async (db) => {
  await using instance = startInstance({ url: db.url, maxConnections: 1, acquireTimeout: 700 });
  await instance.invoke("select 1");
  const slow = sleepSql(db, 0.2);
  const answer = instance.invoke(slow, slow, "select 1");
  await pause(100);
  instance.signal("SIGSTOP");
  await pause(800);
  instance.signal("SIGCONT");
  assert.equal((await answer).stats.timedOut, 0);
});

withPools("connections that lead nowhere cost one probe, and are replaced", async (db, makePool) => {
  await using relay = await startRelay(db.url);
  const pool = makePool({ url: relay.url, probeTimeout: 200 });
  for (const connection of await Promise.all([1, 2].map(Manager.getConnection))) await connection.disconnect();
  await pool.idle();
  const { probed, closed } = pool.stats;
  relay.silenceAll();
  await open(pool.adapter, "once");
  assert.partialDeepStrictEqual(pool.stats, { probed: probed + 1, closed: closed + 2, total: 1 });
  assert.deepEqual(await names(db.adapter), ["once"]);
  relay.silenceAll();
  await Manager.shutdown();
  assert.equal(pool.stats.total, 0);
}, { skip: NO_SERVER });

withPools("a write whose answer is lost is reported, and not sent again", async (db, makePool) => {
  await using relay = await startRelay(db.url);
  const { adapter } = makePool({ url: relay.url });
  await open(adapter, "a");
  relay.loseAnswerTo(/balance \+ 1/);
  await assert.rejects(adapter.execute("update accounts set balance = balance + 1"), ConnectionError);
  relay.loseAnswerTo(/COMMIT\b/);
  await assert.rejects(adapter.transaction((tx) => tx.execute("update accounts set balance = balance + 10")), {
    name: "CommitUnknownError",
  });
  assert.deepEqual((await adapter.execute("select balance from accounts")).rows, [{ balance: 11 }]);
}, { skip: NO_SERVER });

onServers("a connection that rests is used while another is still being opened", async (db, makePool) => {
  await using user = await limitedUser(db, 5);
  const [token, secrets] = [Promise.withResolvers<string>(), [user.login.password]];
  const { adapter } = makePool({ ...user.login, password: () => secrets.pop() ?? token.promise });
  await Promise.all([adapter.execute("select 1"), adapter.execute("select 2")]);
  await adapter.execute("select 3");
  assert.partialDeepStrictEqual(Manager.getStats(), { opened: 1 });
  token.resolve(user.login.password);
  await poolFor(undefined).idle();
  assert.partialDeepStrictEqual(Manager.getStats(), { opened: 2, idle: 2 });
});

withPools("a server that is away fails each caller, and the pool recovers", async (db, makePool) => {
  await using relay = await startRelay(db.url);
  const pool = makePool({ url: relay.url });
  relay.redirect();
  await Promise.all([1, 2, 3].map(() => assert.rejects(pool.adapter.execute("select 1"), ConnectionError)));
  relay.redirect(db.url);
  await open(pool.adapter, "a");
  assert.partialDeepStrictEqual(pool.stats, { opened: 1, total: 1, waiting: 0, timedOut: 0 });
}, { skip: NO_SERVER });

withPools("idle() waits for the rollback of a transaction that was aborted", async (db, makePool) => {
  const pool = makePool({ probeTimeout: 10_000 });
  const stop = new AbortController();
  const started = Promise.withResolvers<void>();
  const failed = assert.rejects(
    pool.adapter.transaction(async (tx) => {
      await open(tx, "lost");
      started.resolve();
      await tx.execute(sleepSql(db, 20));
    }, { signal: stop.signal }),
    { name: "AbortError" },
  );
  await started.promise;
  await pause(30);
  stop.abort();
  await pool.idle();
  assert.equal(pool.stats.active, 0);
  await failed;
  assert.deepEqual(await names(db.adapter), []);
}, { skip: { sqlite: "SQLite cannot interrupt a statement" } });

onServers("a held connection that is killed says so, and is not silently swapped", async (db, makePool) => {
  const pool = makePool();
  const connection = await Manager.getConnection();
  await connection.execute("BEGIN");
  await open(connection, "lost");
  await killSession(db, await sessionId(db, connection));
  for (const name of ["a", "b"]) await assert.rejects(open(connection, name), ConnectionError);
  await Manager.releaseConnection(connection);
  assert.deepEqual(await names(pool.adapter), []);
});

onServers(
  "too many connections: the pool backs off until there is room, or says why it gave up",
  async (db, makePool) => {
    await using user = await limitedUser(db, 1);
    const rival = await db.connect({ ...user.login, poolSize: 1 });
    const hasty = makePool({ ...user.login, acquireTimeout: 200 });
    await assert.rejects(hasty.adapter.execute("select 1"), {
      name: "ConnectionError",
      message: /(too many connections|max_user_connections).*Lower "maxConnections"/,
    });
    await hasty.idle();
    assert.ok(hasty.stats.refused >= 1 && hasty.stats.refused <= 5, `${hasty.stats.refused} attempts`);

    const pool = makePool(user.login);
    const answers = Promise.all([1, 2, 3].map((n) => pool.adapter.execute(`select ${n} as n`)));
    await until("it has tried again", () => pool.stats.refused >= 4);
    await rival.disconnect();
    // There is room for one connection only, which serves all three.
    assert.deepEqual((await answers).map(({ rows }) => rows[0].n), [1, 2, 3]);
    await pool.idle();
    assert.partialDeepStrictEqual(pool.stats, { opened: 1, total: 1, waiting: 0 });
  },
);

onServers("a type of the database's own takes no connection beyond the limit", async (db, makePool) => {
  await db.adapter.execute("create type mood as enum ('calm')");
  await using user = await limitedUser(db, 1);
  const { adapter } = makePool({ ...user.login, maxConnections: 1 });
  assert.deepEqual((await adapter.execute("select array['calm'::mood] as moods")).rows, [{ moods: ["calm"] }]);
}, { only: "postgres" });

onServers("a password function is asked for each new connection", async (db, makePool) => {
  await using user = await limitedUser(db, 5);
  let [asked, next] = [0, (): unknown => user.login.password];
  const password = () => (asked++, Promise.try(next) as Promise<string>);
  const pool = makePool({ username: user.login.username, password });
  assert.equal(asked, 0);
  await pool.adapter.execute("select 1");
  await killSession(db, await sessionId(db, pool.adapter));
  await pool.idle();
  assert.equal(asked, 1);
  next = () => Promise.reject(new Error("no credentials"));
  await assert.rejects(pool.adapter.execute("select 1"), /"password" function .* failed: no credentials/);
  next = () => undefined;
  await assert.rejects(pool.adapter.execute("select 1"), /must give a string, not undefined/);
  next = () => user.login.password;
  await pool.adapter.execute("select 1");
  assert.equal(asked, 4);
});

async function logsInByFunction(url: string, { username, password }: { username: string; password: string }) {
  const logIn = async (password: () => string | Promise<string>) => {
    await using adapter = DatabaseFactory.createAdapter({ url, username, password });
    await adapter.connect();
  };
  await assert.rejects(logIn(() => "wrong"), /authentication failed|Access denied/);
  await assert.rejects(logIn(() => Promise.reject(new Error("no credentials"))), /function .* failed: no credentials/);
  await logIn(() => Promise.resolve(password));
  await poolFor({ url, username, password: () => password }).adapter.execute("select 1").finally(Manager.shutdown);
}

onServers("any adapter logs in with a function's password", async (db) => {
  await using user = await limitedUser(db, 5);
  await logsInByFunction(db.url, user.login);
}, { only: "mysql" });

Deno.test("any adapter logs in with a function's password [postgres, on a server that asks for one]", async () => {
  await using server = await PostgresServer.start(async (server) => {
    await server.initialize();
    await Deno.writeTextFile(`${server.data}/pg_hba.conf`, "host all ada all scram-sha-256\nhost all all all trust\n");
  });
  await poolFor(server.url).adapter.execute("create role ada login password 'a token'").finally(Manager.shutdown);
  await logsInByFunction(server.url, { username: "ada", password: "a token" });
});
