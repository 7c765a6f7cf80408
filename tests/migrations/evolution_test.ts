/** REX_TEST_RUNS and REX_TEST_SEED look further. */
import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import { onEveryDatabase } from "../support/databases.ts";
import { assertAgree, type Loose, migrate, model, runnerOf, schemaOf } from "../support/evolving.ts";
import { KINDS, type Pick, RandomSchema, type RandomTable } from "./random_schemas.ts";

const RUNS = Number(Deno.env.get("REX_TEST_RUNS") ?? 2);
const SEED = Number(Deno.env.get("REX_TEST_SEED") ?? 1);
const ROWS = [0, 1, 2];

async function picker(seed: number): Promise<Pick> {
  const numbers = await fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 5000 });
  return (choices) => choices[numbers.pop()! % choices.length];
}

async function cellsOf(Table: Loose, table: RandomTable) {
  const rows = await Table.query().orderBy("id" as never).all() as unknown as Record<string, unknown>[];
  return table.columns.map(({ name, target }) =>
    rows.map((row) => target && row[name] !== null ? Number(row[name]) : row[name])
  );
}

/** Gives the new tables rows, and the new columns values. */
async function fill({ tables, pick }: RandomSchema, models: Loose[]) {
  for (const [i, table] of tables.entries()) {
    const plain = table.columns.filter(({ target }) => !target);
    const rows = ROWS.map((row) => Object.fromEntries(plain.map(({ name, kind }) => [name, kind.values[row]])));
    if (!table.hasRows) { for (const row of rows) await models[i].create(row as never); }
    table.hasRows = true;
  }
  for (const [i, table] of tables.entries()) {
    for (const column of table.columns.filter(({ cells }) => !cells)) {
      const values = column.target ? [3, 1, 1] : column.kind.values;
      column.cells = values.map((value) => column.nullable && pick([true, false, false]) ? null : value);
      for (const row of ROWS) {
        await models[i].where({ id: row + 1 } as never).update({ [column.name]: column.cells[row] } as never);
      }
    }
  }
}

onEveryDatabase(
  "random schemas evolve: the diff converges, values survive, and down restores the schema",
  async (db) => {
    for (let seed = SEED; seed < SEED + RUNS; seed++) {
      const schema = new RandomSchema(await picker(seed));
      schema.addTable();
      schema.addTable();
      for (let generation = 0; generation < 5; generation++) {
        try {
          if (generation > 0) schema.evolve();
          const models = schema.models();
          const text = await migrate(db, models, { allow: true });
          for (const [i, table] of schema.tables.entries()) {
            const expected = table.columns.map(({ cells, defaultValue = null }) =>
              cells ?? (table.hasRows ? ROWS.map(() => defaultValue) : [])
            );
            assert.deepEqual(await cellsOf(models[i], table), expected, text);
          }
          await fill(schema, models);
        } catch (error) {
          throw new Error(`Seed ${seed}, generation ${generation}: ${(error as Error).message}`, { cause: error });
        }
      }
      await runnerOf(db).reset();
      assert.deepEqual(await schemaOf(db), []);
      await Deno.remove(`${db.folder}/migrations`, { recursive: true });
    }
  },
);

onEveryDatabase("the diff converges for every type, default and index", async (db) => {
  const models = KINDS.map(({ type, values }, i) => {
    const indexed = type.type !== "json" && !type.array;
    const columns = values.map((defaultValue, n) => [`c${n}`, { ...type, defaultValue, nullable: n === 0 }]);
    const now = /time|date/.test(`${type.type}`) ? { now: { ...type, defaultValue: "CURRENT_TIMESTAMP" } } : {};
    const indexes = [{ fields: ["c0"] }, { fields: ["c1", "c0"], unique: true }, {
      fields: ["c2"],
      unique: true,
      where: { c0: null, c1: values[1] },
    }];
    return model(`t${i}`, { ...Object.fromEntries(columns), ...now }, { indexes: indexed ? indexes : [] });
  });
  await migrate(db, models);
  // Without Rex's own record, the catalog alone must lead to the same answer.
  await db.adapter.execute("DELETE FROM rex_meta WHERE name LIKE 'owned:%'");
  await assertAgree(db, models);
  // The statements that read it are prepared by now.
  await assertAgree(db, models);
});
