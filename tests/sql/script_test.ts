import assert from "node:assert/strict";
import { changesSchema, endsTransaction, opensTransaction, splitScript } from "../../src/sql/script.ts";

const split = (script: string) => splitScript(script, { dollarQuotes: true, backtickNames: true });

Deno.test("a script splits at semicolons, but not inside a routine's body", () => {
  const statements = [
    `insert into t values (';', ";") /* ; */ returning 1`,
    "begin",
    "create table event (begin int, end int)",
    "create index trigger on event (begin)",
    "CREATE TEMP TRIGGER t AFTER INSERT ON a BEGIN SELECT CASE WHEN new.begin THEN 1 END; UPDATE b SET end = 1; END",
    "create function f() returns int as $$ begin return 1; end $$ language plpgsql",
    "create function g() returns int begin atomic select 1; end",
    "create procedure nothing() begin end",
    "create definer = `a`@`b` procedure p() begin if x then begin select 1; end; end if; l: loop leave l; end loop l; end",
    "create procedure q() begin case x when 1 then select 1; end case; repeat set x = 1; until x end repeat; end",
    "create or replace rule r as on insert to a do also (insert into b values (1); delete from c)",
    "select (1",
    "end",
  ];
  assert.deepEqual(split(`;-- a; comment\n${statements.join(" ;;\n")} -- last`).map(({ text }) => text), statements);
  assert.deepEqual(split(" ; /* nothing */ "), []);
  assert.deepEqual(split("select ?, '?'; select $1, $2").map(({ placeholders }) => placeholders), [1, 2]);
});

Deno.test("a statement's first words say what it does to a transaction or to the schema", () => {
  const kinds = {
    opens: ["BEGIN", "/* */ begin immediate", "START  TRANSACTION READ ONLY"],
    ends: ["commit", "END", "end work", "ROLLBACK", "rollback and chain", "abort", "prepare transaction 'x'"],
    changes: ["create table t (a int)", "ALTER TABLE t ADD b int", "drop index i", "truncate t"],
    none: [
      ...["select 'commit'", "rollback to s", "ROLLBACK WORK TO SAVEPOINT s", "savepoint s", "begin not atomic"],
      ...["commit prepared 'x'", "create temporary table t (a int)"],
    ],
  };
  for (const [kind, texts] of Object.entries(kinds)) {
    for (const text of texts) {
      const found = [opensTransaction, endsTransaction, changesSchema].map((test) => test(split(text)[0]));
      assert.deepEqual(found, [kind === "opens", kind === "ends", kind === "changes"], text);
    }
  }
});

Deno.test("a statement's head stays short, since it is matched again for each BEGIN", () => {
  const [{ head }] = split(`create ${"a".repeat(50_000)} ${"begin ".repeat(10)}`);
  assert.ok(head.length < 200);
});
