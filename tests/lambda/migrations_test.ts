import assert from "node:assert/strict";
import { join } from "node:path";
import type { Migration } from "../../mod.ts";
import { asAdapter } from "../../src/database/choose_adapter.ts";
import { migrate } from "../../src/serverless/migrations.ts";
import { writeFiles } from "../support/commands.ts";
import { onEveryDatabase } from "../support/databases.ts";

const creating = (table: string): Migration => ({
  id: table,
  up: ({ schema }) => schema.createTable(table, { columns: { id: { type: "integer", generated: true } } }),
  down: ({ schema }) => schema.dropTable(table),
});

const MIGRATIONS = [creating("apples"), creating("pears")];

onEveryDatabase("an invocation applies, undoes, lists and marks migrations", async ({ adapter }) => {
  const run = async (event: unknown) => {
    const { ran, migrations } = await migrate(asAdapter(adapter), event, MIGRATIONS);
    return [ran, migrations.map(({ state }) => state)];
  };
  assert.deepEqual(await run({ command: "status" }), [[], ["pending", "pending"]]);
  assert.deepEqual(await run({ step: 1, lockTimeout: 2000 }), [["apples"], ["applied", "pending"]]);
  assert.deepEqual(await run({ dryRun: true }), [["pears"], ["applied", "pending"]]);
  assert.equal(await adapter.schema.hasTable("pears"), false);

  const { migrations, log } = JSON.parse(JSON.stringify(await migrate(asAdapter(adapter), null, MIGRATIONS)));
  assert.deepEqual([log, migrations[1].batch], [["Applied pears"], 2]);
  assert.match(migrations[1].appliedAt, /^\d{4}-.*Z$/);
  assert.deepEqual(await run({}), [[], ["applied", "applied"]]);

  assert.deepEqual(await run({ command: "down" }), [["pears"], ["applied", "pending"]]);
  assert.deepEqual(await run({ command: "mark", id: "pears", state: "applied" }), [[], ["applied", "applied"]]);
  assert.equal(await adapter.schema.hasTable("pears"), false);
});

onEveryDatabase("an event that is not wholly understood migrates nothing", async ({ adapter }) => {
  const cases: [unknown, RegExp][] = [
    ["up", /must be an object/],
    [{ command: "stats" }, /Did you mean "status"/],
    [{ dryrun: true }, /Did you mean "dryRun"/],
    [{ dryRun: "false" }, /dryRun/],
    [{ step: "1" }, /step/],
    [{ lockTimeout: "soon" }, /lockTimeout/],
    [{ source: "aws.events", detail: {} }, /"source"/],
    [{ command: "mark", state: "applied" }, /named by its id/],
    [{ command: "mark", id: "apples" }, /"applied"/],
    [{ command: "mark", id: "apples", state: "done" }, /"applied"/],
  ];
  for (const [event, message] of cases) {
    await assert.rejects(migrate(asAdapter(adapter), event, MIGRATIONS), message, JSON.stringify(event));
  }
  const { migrations } = await migrate(asAdapter(adapter), { command: "status" }, MIGRATIONS);
  assert.deepEqual(migrations.map(({ state }) => state), ["pending", "pending"]);
}, { only: "sqlite" });

onEveryDatabase("a migration that fails fails the invocation, and names itself", async ({ adapter, folder }) => {
  await writeFiles(folder, { "steps/1.ts": `export default { id: "one", up: (a) => a.execute("CREATE TABL x") };` });
  await assert.rejects(migrate(asAdapter(adapter), {}, join(folder, "steps")), /one failed going up/);
}, { only: "postgres" });
