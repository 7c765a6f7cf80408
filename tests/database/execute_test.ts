import assert from "node:assert/strict";
import { QueryBuilder, QueryError, type QueryEvent, sql, TransactionError } from "../../mod.ts";
import { asAdapter } from "../../src/database/choose_adapter.ts";
import { Sql } from "../../src/sql/sql.ts";
import { Account, names, open } from "../support/accounts.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { reportsDuring } from "../support/reports.ts";

onEveryDatabase("execute runs a whole script, and gives the last statement's result", async ({ adapter, pick }) => {
  const trigger = "create trigger logged after insert on notes for each row";
  const body = "insert into log (body) values (case when new.body = 'x' then 'y' else new.body end);";
  const result = await adapter.execute(`
    create table notes (body varchar(20)); -- it's a comment; with a ? in it
    create table log (body varchar(20));;
    ${
    pick({
      sqlite: `${trigger} begin ${body} end;`,
      mysql: `${trigger} begin ${body} end;`,
      postgres: `create function f() returns trigger language plpgsql as $$ begin ${body} return new; end $$;
        ${trigger} execute function f();`,
    })
  }
    insert into notes values ('a;b'), ('$1 ?'); /* ; */
    select body from log order by length(body); -- the end`);
  assert.deepEqual(result, { rows: [{ body: "a;b" }, { body: "$1 ?" }], rowCount: 2 });
  for (const nothing of ["", " ; ", "-- only a comment"]) {
    assert.deepEqual(await adapter.execute(nothing), { rows: [], rowCount: 0 });
  }
  assert.deepEqual(await adapter.execute("select 1 as n; delete from log"), { rows: [], rowCount: 2 });
  assert.equal((await adapter.execute("create table more (n int)")).rowCount, 0);
});

onEveryDatabase("$1 and ? both bind, and rowCount is what a write matched", async (db) => {
  await db.sync(Account);
  const count = async (text: string, params: unknown[]) => (await db.adapter.execute(text, params)).rowCount;
  assert.equal(await count("insert into accounts (name, balance) values (?, ?), (?, ?)", ["a'?", 1, "$1", 2]), 2);
  assert.equal(await count("update accounts set balance = $2 where balance in ($1, $2);", [1, 2]), 2);
  assert.equal(await count("/* why? */ -- and $3\nupdate accounts set balance = ? where name <> '?'", [3]), 2);
  assert.equal(await count("delete from accounts where balance > ? -- none", [3]), 0);
  assert.deepEqual(
    await db.adapter.execute("select name, count(*) as n from accounts where name = $1 group by name", ["a'?"]),
    { rows: [{ name: "a'?", n: 1 }], rowCount: 1 },
  );
});

onEveryDatabase("a column may have the name of an object's built-in property", async ({ adapter }) => {
  const { rows: [row] } = await adapter.execute("select 1 as __proto__, 2 as constructor");
  assert.deepEqual(Object.entries(row), [["__proto__", 1], ["constructor", 2]]);
}, { skip: { mysql: "mysql2 refuses a result column named __proto__" } });

onEveryDatabase("a question mark beside $1 is PostgreSQL's own operator", async ({ adapter }) => {
  assert.deepEqual((await adapter.execute(`select '{"a": 1}'::jsonb ? $1 as has`, ["a"])).rows, [{ has: true }]);
  assert.deepEqual((await adapter.execute(`select '{"a": 1}'::jsonb ? 'b' as has`)).rows, [{ has: false }]);
}, { only: "postgres" });

onEveryDatabase("the sql tag binds values, quotes names and nests", async (db) => {
  await db.sync(Account);
  const hostile = "'); drop table accounts; --";
  const rows = [hostile, "b", "c"].map((name, i) => sql`(${name}, ${i})`);
  await db.adapter.execute(sql`insert into ${sql.identifier("accounts")} (name, balance) values ${sql.join(rows)}`);
  const either = sql.join([sql`name = ${hostile}`, sql`balance > ${1}`], sql`or`);
  const ids = new QueryBuilder().select("id").from("accounts").where("balance", ">=", 0);
  const alias = 'a "b` ?';
  const query = sql`select ${sql.identifier("accounts", "name")} as ${sql.identifier(alias)} from accounts
    where id in ${ids} and (${either}) order by balance ${sql.raw("desc")}`;
  const sent = await db.statements(async () => {
    assert.deepEqual((await db.adapter.execute(query)).rows, [{ [alias]: "c" }, { [alias]: hostile }]);
  });
  assert.doesNotMatch(sent.join(), /drop table/);
  assert.throws(() => sql("select 1" as never), /template tag/);
  assert.throws(() => sql.join([1, 2], " or " as never), /a fragment as its separator/);
  assert.throws(() => sql.raw(undefined as never), /takes text/);
});

onEveryDatabase("execute refuses bad arguments before it sends anything", async (db) => {
  const many = Array(70_000).fill(1);
  const refusals: [unknown[], RegExp][] = [
    [[undefined], /takes SQL text/],
    [[{ texts: ["select 1"] }], /takes SQL text/],
    [["select ?", 1], /must be an array/],
    [["select ?, ?", [1]], /placeholders for 2 values, but 1 was/],
    [["select 1", [1]], /placeholders for 0/],
    [["select $1, $3", [1, 2, 3]], /no gap/],
    [["select $0", [1]], /from \$1/],
    [["select ?; select ?", [1, 2]], /one statement/],
    [["select ?", [undefined]], /Pass null/],
    [["select ?", Array(1)], /Pass null/],
    [["select ?", [NaN]], /NaN/],
    [["select ?", [new Date(NaN)]], /invalid Date/],
    [["select ?", ["a\0b"]], /NUL/],
    [["select ?", [new Map()]], /no SQL form/],
    [[sql`select ${Promise.resolve(1)}`], /await missing/],
    [[sql`select 1`, [1]], /holds its own values/],
    [[sql`select ${sql.identifier("")}`], /not empty/],
    [["select 1", [], { timeout: 1 }], /no option "timeout"/],
    [["select 1", [], { signal: new AbortController() }], /controller\.signal/],
    [[`select ${many.map(() => "?")}`, many], /binds 70000 values/],
    [[sql`select ${sql.join(many)}`], /binds 70000 values/],
  ];
  const sent = await db.statements(async () => {
    for (const [args, message] of refusals) {
      await assert.rejects(db.adapter.execute(...args as [string]), { name: QueryError.name, message });
    }
  });
  assert.deepEqual(sent, []);
  // A placeholder with no value must never stand for NULL, or take its neighbour's.
  await assert.rejects(db.adapter.execute("select ? as n", []));
  await assert.rejects(db.adapter.execute(sql`select ? as a, ${1} as b`));
});

onEveryDatabase("raw SQL cannot leave a transaction open, or end one that Rex began", async (db) => {
  await db.sync(Account);
  const { adapter } = db;
  for (const text of ["BEGIN", "start transaction", "/* */ commit;", "ROLLBACK", "begin; delete from accounts"]) {
    await assert.rejects(adapter.execute(text), { name: "TransactionError", message: /adapter\.transaction/ });
  }
  await adapter.transaction((tx) => assert.rejects(tx.execute("select 1; commit"), TransactionError));
  await adapter.execute("begin; insert into accounts (name) values ('whole'); commit");
  await assert.rejects(adapter.execute("begin; insert into accounts (name) values ('half'); select nothing_; commit"));
  await open(adapter, "after");
  assert.deepEqual(await names(await db.connect()), ["after", "whole"]);
}, { config: { poolSize: 1 } });

onEveryDatabase("onQuery sees every statement, but no bound value, until it is stopped", async (db) => {
  await db.sync(Account);
  const events: QueryEvent[] = [];
  const stop = db.adapter.onQuery((event) => events.push(event));
  await db.adapter.transaction((tx) => open(tx, "hunter2"));
  const error = await open(db.adapter, "hunter2").catch((error) => error);
  stop();
  await names(db.adapter);
  assert.match(events.map(({ sql }) => sql).join("\n"), /^(BEGIN|START).*\ninsert.*\nCOMMIT\ninsert.*$/);
  assert.deepEqual(events.map((event) => event.error), [undefined, undefined, undefined, error]);
  assert.ok(events.every(({ durationMs, background }) => durationMs >= 0 && !background));
  assert.doesNotMatch(Deno.inspect(events), /hunter2/);

  const stopAgain = db.adapter.onQuery((event) => events.push(event));
  await asAdapter(db.adapter).inBackground().run(Sql.node(sql`select 1`));
  stopAgain();
  assert.equal(events.at(-1)?.background, true);

  db.adapter.onQuery(() => assert.fail("a faulty listener"));
  const reports = await reportsDuring(async () => assert.deepEqual(await names(db.adapter), ["hunter2"]));
  assert.match(reports.join(), /onQuery listener threw.*a faulty listener/);
});

onEveryDatabase("a NUL in a statement's text never cuts off what follows it", async (db) => {
  await db.sync(Account);
  await open(db.adapter, "kept");
  const refusal = db.kind === "mysql" ? /syntax/ : /has a NUL character.*parameter/;
  await assert.rejects(db.adapter.execute("DELETE FROM accounts\0 WHERE id = 0"), refusal);
  const cut = new QueryBuilder().delete("accounts").whereRaw("1 = 1)\0 AND (id = 0");
  await assert.rejects(cut.execute(db.adapter), refusal);
  assert.deepEqual(await names(db.adapter), ["kept"]);
  if (db.kind === "mysql") assert.equal((await db.adapter.execute("SELECT 'a\0b' AS text")).rows[0].text, "a\0b");
});
