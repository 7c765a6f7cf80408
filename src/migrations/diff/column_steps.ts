/** Puts one table's column changes in an order that every database takes, forwards and backwards. */
import { lacksValue } from "../../database/schema/row_checks.ts";
import type { Alteration } from "../../sql/alteration.ts";
import { altered, usesColumn } from "../../sql/altered.ts";
import { columnDefinitionOf } from "../../sql/definitions.ts";
import type { Dialect } from "../../sql/dialect.ts";
import type { ColumnDescription, TableDescription } from "../../sql/table.ts";
import type { ColumnValues } from "../../sql/value_type.ts";
import { inline } from "../code.ts";
import { gainsLabels } from "./likeness.ts";
import { alteration, type Fills, type PlanStep } from "./plan.ts";
import { hasNamed, type TableDiff } from "./table_diff.ts";

const BLANKS: Omit<ColumnValues, "enum" | "vector"> = {
  varchar: "",
  text: "",
  uuid: "00000000-0000-0000-0000-000000000000",
  integer: 0,
  float: 0,
  bigint: 0n,
  decimal: "0",
  boolean: false,
  timestamp: new Date(0),
  date: "1970-01-01",
  time: "00:00:00",
  json: {},
  bytes: new Uint8Array(),
};

/** What a dropped NOT NULL column comes back with. A blank cannot be unique or point at a row, and may fail a check. */
function blankFor(table: TableDescription, column: ColumnDescription, dialect: Dialect): unknown {
  const constrained = [
    table.primaryKey,
    ...[...table.indexes.filter((index) => index.unique), ...table.foreignKeys].map((item) => item.columns),
  ];
  if (!lacksValue(column) || constrained.some((names) => names.includes(column.name))) return undefined;
  if (table.checks.some((check) => usesColumn(check, column.name, dialect))) return undefined;
  if (column.type === "vector") return Array(column.dimensions).fill(0);
  return column.array ? [] : column.type === "enum" ? column.values![0] : BLANKS[column.type];
}

/** The default is what takes the place of NULL. */
function fillFor(from: ColumnDescription, to: ColumnDescription, dialect: Dialect): unknown {
  return from.nullable && !to.nullable ? columnDefinitionOf(to, dialect).defaultValue : undefined;
}

/** Only the columns in `filled` have their NULLs replaced going up, which is a loss that the user has to allow. */
export function columnSteps(
  { existing, wanted, columns, changesKey }: TableDiff,
  filled: readonly string[],
  dialect: Dialect,
): PlanStep[] {
  const steps: PlanStep[] = [];
  let table: TableDescription = existing.table;
  const take = (change: Alteration, fills?: Fills, extra?: Partial<PlanStep>): void => {
    steps.push({ ...alteration(table, existing.stored, change, dialect, fills), ...extra });
    table = altered(table, change, dialect);
  };
  const drop = (column: ColumnDescription): void => {
    const blank = blankFor(existing.table, column, dialect);
    take({ kind: "dropColumn", column }, { down: blank });
    if (column.computed) return;
    const step = steps.pop()!;
    const comment = "The column comes back, but its values do not." +
      (lacksValue(column) && blank === undefined
        ? " If the table has rows, add a { fill: value } that its constraints allow."
        : "");
    steps.push({ ...step, down: { ...step.down, comment } });
  };
  const alter = (from: ColumnDescription, to: ColumnDescription, extra?: Partial<PlanStep>): void =>
    take(
      { kind: "alterColumn", from, to },
      { up: filled.includes(to.name) ? fillFor(from, to, dialect) : undefined, down: fillFor(to, from, dialect) },
      extra,
    );

  // What is computed may read any other column, and what is made again has to free its name.
  const early = columns.dropped.filter((column) => column.computed || hasNamed(columns.added, column));
  const late = columns.dropped.filter((column) => !early.includes(column));
  const oldIdentity = changesKey ? late.find((column) => column.identity) : undefined;
  early.toReversed().forEach(drop);
  columns.added.filter((column) => !column.computed && !column.identity).forEach((column) =>
    take({ kind: "addColumn", column })
  );

  const pending = new Map(columns.changed.map(({ from, to }) => [to, from as ColumnDescription]));
  for (const [to, from] of pending) {
    const halfway = gainsLabels(from, to)
      ? { ...from, values: [...new Set([...from.values!, ...to.values!])] }
      : changesKey && from.identity
      ? { ...from, identity: false }
      : undefined;
    if (!halfway) continue;
    alter(from, halfway, { commitsFirst: gainsLabels(from, to) });
    pending.set(to, halfway);
  }
  if (oldIdentity) {
    drop(oldIdentity);
    table = { ...table, primaryKey: [] };
  } else if (changesKey && table.primaryKey.length > 0) take({ kind: "setPrimaryKey", columns: [] });

  const same = (a: ColumnDescription, b: ColumnDescription): boolean =>
    inline(columnDefinitionOf(a, dialect)) === inline(columnDefinitionOf(b, dialect));
  for (const [to, from] of pending) {
    const next = changesKey ? { ...to, identity: false } : to;
    // Only a new column can be computed, so that is the way back.
    const back = from.computed && alteration(table, undefined, { kind: "dropColumn", column: from }, dialect);
    if (!same(from, next)) alter(from, next, back && { clearing: back.up, down: back.down });
  }
  const newIdentity = columns.added.find((column) => column.identity);
  if (newIdentity) take({ kind: "addColumn", column: newIdentity });
  late.filter((column) => column !== oldIdentity).forEach(drop);
  columns.added.filter((column) => column.computed).forEach((column) => take({ kind: "addColumn", column }));
  if (changesKey && !newIdentity && wanted.primaryKey.length > 0) {
    take({ kind: "setPrimaryKey", columns: wanted.primaryKey });
    for (const to of wanted.columns.filter((column) => column.identity)) alter({ ...to, identity: false }, to);
  }
  return steps;
}
