import assert from "node:assert/strict";
import type { Resolvers } from "../../mod.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { startRelay } from "../support/relay.ts";
import { create, holdUps, LIST, Memo, openFunctions } from "./http_functions.ts";

const SHORT = { time: 1500 };
/** Without the invocation's deadline, these tests would not end. */
const PATIENT = { limits: { timeout: 3_600_000 } };
const POSTGRES = { only: "postgres" } as const;
const titles = () => Memo.query().pluck("title");

/**
 * Holds this thread still, as Lambda does once a handler has returned, while another process waits for the database's
 * transactions to end. Returns the last statement of each one that stays open.
 */
function openWhileFrozen({ url }: TestDatabase): string[] {
  const program = `
    const { DatabaseFactory } = await import(Deno.args[0]);
    await using adapter = DatabaseFactory.createAdapter(Deno.args[1]);
    await adapter.connect();
    const open = "select query from pg_stat_activity where datname = current_database() and xact_start is not null " +
      "and backend_type = 'client backend' and pid <> pg_backend_pid()";
    let rows;
    for (let tries = 0; tries < 50 && (rows = (await adapter.execute(open)).rows).length > 0; tries++) {
      await adapter.execute("select pg_sleep(0.1)");
    }
    console.log(JSON.stringify(rows.map(({ query }) => query)));`;
  const args = ["eval", "--no-lock", "--ext=ts", program, import.meta.resolve("../../mod.ts"), url];
  const { stdout } = new Deno.Command(Deno.execPath(), { args, stderr: "inherit" }).outputSync();
  return JSON.parse(new TextDecoder().decode(stdout));
}

function ranOut({ code, message }: { code?: string; message: string }) {
  assert.equal(code, "TIMEOUT");
  assert.match(message, /function's time/);
}

/** Makes the creation of the memo "Slow" wait until the test ends it. */
function holdUpSlow() {
  const { promise, resolve } = Promise.withResolvers<void>();
  const state = { reached: false, end: resolve, [Symbol.dispose]: resolve };
  holdUps.set("Slow", () => (state.reached = true, promise));
  return state;
}

onEveryDatabase("a mutation that meets the deadline is answered and rolled back, and no field follows", async (db) => {
  await db.sync(Memo);
  await using api = openFunctions(db.url, PATIENT);
  using slow = holdUpSlow();
  await api.ask(LIST);
  ranOut(await api.ask(`mutation { a: ${create("Slow")} b: ${create("Later")} }`, SHORT));
  assert.ok(slow.reached);
  slow.end();
  assert.deepEqual((await api.ask(`mutation { ${create("Next")} }`)).data, { createMemo: { title: "Next" } });
  await api.handlers.close();
  assert.deepEqual(await titles(), ["Next"]);
});

onEveryDatabase("a slow statement is stopped before the handler returns", async (db) => {
  await db.sync(Memo);
  await db.adapter.execute(`
    create function dawdle() returns trigger language plpgsql as 'begin perform pg_sleep(600); return null; end';
    create trigger dawdle after insert on memos for each row execute function dawdle()`);
  await using api = openFunctions(db.url, PATIENT);
  await api.ask(LIST);
  ranOut(await api.ask(`mutation { ${create("Slow")} }`, SHORT));
  assert.deepEqual(openWhileFrozen(db), []);
  assert.deepEqual((await api.ask(LIST)).data, { listMemos: [] });
}, POSTGRES);

onEveryDatabase("an authenticate that never ends is answered before the deadline", async (db) => {
  await db.sync(Memo);
  await using api = openFunctions(db.url, { ...PATIENT, authenticate: () => new Promise(() => {}) });
  await api.send("ALB", "/health");
  const answer = await api.ask(LIST, SHORT);
  ranOut(answer);
  assert.equal(answer.status, 408);
}, { only: "sqlite" });

onEveryDatabase("a database that goes silent during a mutation is answered before the deadline", async (db) => {
  await db.sync(Memo);
  await using relay = await startRelay(db.url);
  await using api = openFunctions(relay.url, PATIENT);
  await api.ask(LIST);
  holdUps.set("Unheard", () => Promise.resolve(relay.silenceAll()));
  ranOut(await api.ask(`mutation { ${create("Unheard")} }`, SHORT));
  assert.deepEqual((await api.ask(LIST)).data, { listMemos: [] });
  relay.cutAll();
}, POSTGRES);

onEveryDatabase("a slow hook leaves no transaction open in a frozen instance", async (db) => {
  await db.sync(Memo);
  await using api = openFunctions(db.url, PATIENT);
  using slow = holdUpSlow();
  await api.ask(LIST);
  ranOut(await api.ask(`mutation { ${create("Slow")} }`, SHORT));
  assert.ok(slow.reached);
  assert.deepEqual(openWhileFrozen(db), []);
}, POSTGRES);

onEveryDatabase("a resolver's own transaction does not outlive its invocation", async (db) => {
  await db.sync(Memo);
  let written: Promise<unknown> | undefined;
  const resolvers: Resolvers = {
    Mutation: {
      slow: (_, __, { adapter }) => written = adapter.transaction(() => Memo.create({ title: "Slow", owner: "ada" })),
    },
  };
  await using api = openFunctions(db.url, { ...PATIENT, typeDefs: "type Mutation { slow: Memo }", resolvers });
  using slow = holdUpSlow();
  await api.ask(LIST);
  ranOut(await api.ask("mutation { slow { id } }", SHORT));
  assert.deepEqual(openWhileFrozen(db), []);
  slow.end();
  await assert.rejects(written!);
  assert.deepEqual(await titles(), []);
}, POSTGRES);

onEveryDatabase("a client is told that the fields before the deadline may have taken effect", async (db) => {
  await db.sync(Memo);
  await using api = openFunctions(db.url, PATIENT);
  using _slow = holdUpSlow();
  await api.ask(LIST);
  const answer = await api.ask(`mutation { a: ${create("First")} b: ${create("Slow")} }`, SHORT);
  ranOut(answer);
  assert.deepEqual(await titles(), ["First"]);
  assert.match(answer.message, /taken effect/);
}, POSTGRES);

onEveryDatabase("mutations that never end do not use up the pool", async (db) => {
  await db.sync(Memo);
  await using api = openFunctions({ url: db.url, poolSize: 1 }, PATIENT);
  using _slow = holdUpSlow();
  await api.ask(LIST);
  ranOut(await api.ask(`mutation { ${create("Slow")} }`, SHORT));
  assert.deepEqual((await api.ask(LIST)).data, { listMemos: [] });
}, POSTGRES);
