/** Models made at run time, and the generate-and-apply cycle without a process for each command. */
import assert from "node:assert/strict";
import { join } from "node:path";
import {
  BaseModel,
  Column,
  type ColumnOptions,
  MigrationRunner,
  Model,
  type ModelClass,
  type ModelOptions,
  PrimaryKey,
} from "../../mod.ts";
import { asAdapter } from "../../src/database/choose_adapter.ts";
import { compare } from "../../src/migrations/diff/compare.ts";
import { assertCarriable } from "../../src/migrations/diff/verdict.ts";
import { draftsOf } from "../../src/migrations/generate.ts";
import { migrationFile } from "../../src/migrations/migration_file.ts";
import { metasOf } from "../../src/model/metadata.ts";
import { compileInline } from "../../src/sql/compiler.ts";
import { isOwnTable } from "../../src/sql/table.ts";
import type { TestDatabase } from "./databases.ts";

// deno-lint-ignore no-explicit-any
export type Loose = ModelClass<BaseModel & Record<string, any>> & typeof BaseModel;

type Member = ColumnOptions | ((prototype: never, property: never) => void);

/** It has a generated `id`, unless `members` has one or `null` in its place. */
export function model(tableName: string, members: Record<string, Member | null> = {}, options: ModelOptions = {}) {
  const Class = class extends BaseModel {};
  for (const [name, member] of Object.entries({ id: PrimaryKey(), ...members } as typeof members)) {
    if (member) {
      ((typeof member === "function" ? member : Column(member)) as (a: object, b: string) => void)(
        Class.prototype,
        name,
      );
    }
  }
  Model({ tableName, name: tableName, ...options })(Class);
  return Class as Loose;
}

/** As `model`, for a test whose queries name these properties. */
export function modelOf<Row>(...args: Parameters<typeof model>) {
  return model(...args) as unknown as ModelClass<BaseModel & { id: number } & Row>;
}

export function planFor({ adapter }: TestDatabase, models: readonly ModelClass[]) {
  return compare(asAdapter(adapter), metasOf(models), { whole: true });
}

export async function assertAgree(db: TestDatabase, models: readonly ModelClass[]) {
  const { steps, mismatches, obstacles } = await planFor(db, models);
  assert.deepEqual([...steps.map((step) => step.text), ...mismatches, ...obstacles], []);
}

export function runnerOf(db: TestDatabase, log?: (line: string) => void) {
  return new MigrationRunner(db.adapter, { migrations: join(db.folder, "migrations"), log });
}

/** Writes the migrations for these models, and gives their texts. */
export async function generate(
  db: TestDatabase,
  models: readonly ModelClass[],
  { allow = false, online = false } = {},
) {
  const folder = join(db.folder, "migrations");
  await Deno.mkdir(folder, { recursive: true });
  const plan = await planFor(db, models);
  assertCarriable(plan, "Nothing was written.", allow ? undefined : "--allow-data-loss");
  return draftsOf(plan.steps, online).map((draft) => {
    const id = `${[...Deno.readDirSync(folder)].length + 100}_change${draft.suffix}`;
    const text = migrationFile({ ...draft, id });
    Deno.writeTextFileSync(join(folder, `${id}.ts`), text);
    return text;
  });
}

/** The catalog, without the order of the columns, which a column that comes back does not keep. */
export async function schemaOf(db: TestDatabase) {
  const { dialect, rows } = asAdapter(db.adapter);
  const tables = [...await dialect.introspect(rows), ...await dialect.catalog.views(rows)];
  const printed = (_: string, item: { kind?: string; name?: string }[] & { kind?: string }) =>
    item?.kind === "fragment"
      ? compileInline(item as never, dialect).replaceAll('"', "")
      : typeof item === "bigint"
      ? `${item}`
      : Array.isArray(item) && item[0]?.name
      ? item.toSorted((a, b) => a.name! < b.name! ? -1 : 1)
      : item;
  return JSON.parse(JSON.stringify(tables.filter((table) => !isOwnTable(table)), printed));
}

/** Generates and applies, and proves on the way that the diff converges and that `down` restores the schema. */
export async function migrate(
  db: TestDatabase,
  models: readonly ModelClass[],
  options?: Parameters<typeof generate>[2],
) {
  const before = await schemaOf(db);
  const texts = await generate(db, models, options);
  try {
    const runner = runnerOf(db);
    await runner.up();
    await assertAgree(db, models);
    for (const _ of texts) await runner.down();
    assert.deepEqual(await schemaOf(db), before);
    await runner.up();
  } catch (error) {
    throw new Error(`${(error as Error).message}\n\n${texts.join("\n")}`, { cause: error });
  }
  return texts.join("\n");
}
