/** Asks the database which rows pass a test, so that a rule means the same here as in a query. */
import type { Adapter } from "../../database/adapter.ts";
import { batchesOf } from "../../database/batches.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { allOf, anyOf, compare, inList, spell, value } from "../../sql/expressions.ts";
import { accept } from "../../sql/forms.ts";
import type { Expr } from "../../sql/tree.ts";
import type { Instance } from "../instances/row_state.ts";
import { keyText } from "../instances/snapshots.ts";
import { readersOf } from "../reading/hydrate.ts";
import type { Verdict, Viewer } from "./access.ts";
import { Scope } from "./scope.ts";
import { storedType, withStandIns } from "./stand_ins.ts";

/** How many rows one statement names, where each takes a condition of its own. */
const BATCH = 200;

function asFlag(condition: Expr): Expr {
  return spell`CASE WHEN ${condition} THEN 1 ELSE 0 END`;
}

/** The rows whose `fields` have the values of one of these. */
export function amongKeys(scope: Scope, fields: readonly Field[], rows: readonly Instance[]): Expr {
  const valueOf = (row: Instance, { property, column }: Field): unknown => accept(row[property], column);
  const [first] = fields;
  if (fields.length === 1) return inList(scope.column(first), rows.map((row) => valueOf(row, first)), first.column);
  return anyOf(
    rows.map((row) =>
      allOf(
        fields.map((field) =>
          compare(scope.column(field), "=", value(valueOf(row, field), field.column), field.column)
        ),
      )
    ),
  );
}

/** The `keyText` that a row with these values has once it is stored. */
export function lookupKey(fields: readonly Field[], row: Instance): string | undefined {
  return keyText(fields, ({ property, column }) => column.conversion ? row[property] : accept(row[property], column));
}

export interface Lookup {
  readonly model: ModelMeta;
  /** What finds a stored row. The default is the key. */
  readonly by?: readonly Field[];
  /** A row that fails this counts as missing. */
  readonly among?: Verdict;
  /** So does one that is soft-deleted, or outside the default scope. */
  readonly inScope?: boolean;
  readonly test: Verdict;
  readonly lock?: boolean;
}

/** For each row, whether its stored row passes the test, or `undefined` if there is none. */
export async function testStored(
  adapter: Adapter,
  rows: readonly Instance[],
  { model, by = model.requireKey("apply an access rule to"), among = true, inScope, test, lock }: Lookup,
): Promise<(boolean | undefined)[]> {
  const readers = readersOf(adapter.dialect, model);
  const found = new Map<string | undefined, boolean>();
  for (const some of batchesOf(rows, by.length === 1 ? rows.length : BATCH)) {
    const scope = Scope.root(model, undefined);
    const stored = await adapter.rows({
      kind: "select",
      columns: [...scope.columns(by), asFlag(scope.allowed(test))].map((expr) => ({ expr })),
      source: scope.source,
      where: allOf([amongKeys(scope, by, some), scope.allowed(among), inScope ? scope.visible() : undefined]),
      lock: lock ? { mode: "update" } : undefined,
    });
    for (const cells of stored) {
      found.set(keyText(by, ({ index }, i) => readers[index](cells[i])), Number(cells.at(-1)) === 1);
    }
  }
  return rows.map((row) => found.get(lookupKey(by, row)));
}

/** Holds if a row with these values passes. The row need not be stored. */
export function testOfValues(model: ModelMeta, row: Instance, test: (scope: Scope) => Expr, viewer?: Viewer): Expr {
  const valueOf = (field: Field): Expr => {
    const type = storedType(field);
    return value(accept(row[field.property] ?? null, type), type);
  };
  return withStandIns(model, viewer, valueOf, test);
}

export async function testAll(adapter: Adapter, tests: readonly Expr[]): Promise<boolean[]> {
  const [cells] = await adapter.rows({ kind: "select", columns: tests.map((test) => ({ expr: asFlag(test) })) });
  return cells.map((cell) => Number(cell) === 1);
}

/** For each row, whether its values pass. */
export async function testValues(
  adapter: Adapter,
  model: ModelMeta,
  rows: readonly Instance[],
  test: (scope: Scope) => Expr,
): Promise<boolean[]> {
  const answers: boolean[] = [];
  for (const some of batchesOf(rows, BATCH / 2)) {
    answers.push(...await testAll(adapter, some.map((row) => testOfValues(model, row, test))));
  }
  return answers;
}
