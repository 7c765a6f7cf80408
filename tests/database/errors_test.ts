import assert from "node:assert/strict";
import * as rex from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";

Deno.test("every error extends OrmError, and has its own name and a code that the manual lists", async () => {
  const manual = await Deno.readTextFile(new URL("../../docs/errors.md", import.meta.url));
  const classes = Object.entries(rex).filter(([name]) => name.endsWith("Error"));
  const codes = classes.map(([name, Class]) => {
    const error = new (Class as new (...args: unknown[]) => unknown)("", []);
    assert.ok(error instanceof rex.OrmError, name);
    assert.equal(error.name, name);
    assert.match(manual, new RegExp(`\`${name}\` +\\| \`${error.code}\``));
    return error.code;
  });
  assert.equal(new Set(codes).size, classes.length);
});

onEveryDatabase("a refused statement gives a portable error that holds no value", async ({ adapter }) => {
  await adapter.schema.createTable("teams", { columns: { id: { type: "varchar", length: 40 } }, primaryKey: ["id"] });
  await adapter.schema.createTable("people", {
    columns: {
      email: { type: "varchar", length: 40 },
      team: { type: "varchar", length: 40, nullable: true },
      age: { type: "integer", defaultValue: 1 },
    },
    indexes: [{ columns: ["email"], unique: true }],
    foreignKeys: [{ columns: ["team"], references: "teams" }],
    checks: { adult: rex.sql`age > 0` },
  });
  const insert = "insert into people (email, team, age) values (?, ?, ?)";
  await adapter.execute("insert into teams values (?)", ["hunter2"]);
  await adapter.execute(insert, ["hunter2", "hunter2", 1]);

  const failures: [string, unknown[], typeof rex.DatabaseError, RegExp][] = [
    [insert, ["hunter2", null, 1], rex.UniqueViolationError, /same value in people/],
    [insert, ["hunter2b", "hunter2c", 1], rex.ForeignKeyViolationError, /point at no row/],
    ["delete from teams where id = ?", ["hunter2"], rex.ForeignKeyViolationError, /point at no row/],
    [insert, [null, "hunter2", 1], rex.NotNullViolationError, /required in .*email/],
    [insert, ["hunter2b", null, -1], rex.CheckViolationError, /adult/],
    ["select * from nowhere where a = ?", ["hunter2"], rex.DatabaseError, /nowhere/],
  ];
  for (const [text, params, Class, message] of failures) {
    const error = await adapter.execute(text, params).catch((error) => error);
    assert.equal(error.constructor, Class);
    assert.match(error.message, message);
    assert.ok(error.cause instanceof Error);
    assert.doesNotMatch(Deno.inspect(error, { depth: 10, showHidden: true }) + JSON.stringify(error), /hunter2/);
  }
});

onEveryDatabase("a value that the database quotes is taken out of its message", async ({ adapter, pick }) => {
  await adapter.execute("create table t (n int, doc json)");
  const statements = pick<[string, unknown][]>({
    sqlite: [["select json_extract('{}', ?)", "hunter2"]],
    mysql: [["insert into t (n) values (?)", "hunter2"], ["insert into t (n) values (?)", `hunter2${"x".repeat(300)}`]],
    postgres: [
      ["insert into t (n) values (?)", "hunter2"],
      ["insert into t (n) values (?)", { password: "hunter2" }],
      ["insert into t (doc) values (?)", '{"a": (hunter2)=(}'],
      ["select ?::int[]", ["1", "hunter2"]],
      ["select ?::timestamptz", "hunter2"],
      ["select ?::text::regclass", "hunter2"],
    ],
  });
  for (const [text, value] of statements) {
    const error = await adapter.execute(text, [value]).catch((error) => error);
    assert.ok(error instanceof rex.DatabaseError, `${text}: ${error}`);
    assert.doesNotMatch(Deno.inspect(error, { depth: 10, showHidden: true }), /hunter2/);
  }
});
