/** Compares the models with a database. It only reads. */
import type { Adapter } from "../../database/adapter.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { Alteration } from "../../sql/alteration.ts";
import { breakages } from "../../sql/attachments.ts";
import { setUpFor } from "../../sql/ddl.ts";
import { type ForeignKeyDescription, type TableDescription, tableLabel } from "../../sql/table.ts";
import { columnSteps } from "./column_steps.ts";
import { readExisting } from "./existing.ts";
import { diffForeignKeys } from "./foreign_key_diff.ts";
import { checkReaders, checkTargets, noteForeign } from "./hand_made.ts";
import { withoutCycles } from "./ordering.ts";
import { alteration, creation, emptyPlan, type Plan, type PlanStep, reversed } from "./plan.ts";
import { followRenames } from "./renames.ts";
import { weighKeys, weighTable, weighUndeclared } from "./risks.ts";
import { diffTable, type TableDiff } from "./table_diff.ts";
import { viewSteps } from "./view_steps.ts";
import { wantedBy } from "./wanted.ts";

export interface CompareOptions {
  /** These are all of the project's models, so a table that none of them declares is no longer wanted. */
  readonly whole: boolean;
  /** Leaves the rows unread, and the plan's risks empty. */
  readonly schemaOnly?: boolean;
}

export async function compare(
  adapter: Adapter,
  models: readonly ModelMeta[],
  { whole, schemaOnly }: CompareOptions,
): Promise<Plan> {
  const { dialect } = adapter;
  const plan = emptyPlan();
  const hinted = wantedBy(models);
  const wanted = hinted.map(({ table }) => table);
  // What this database cannot hold is refused before any step runs.
  await setUpFor(wanted.flatMap(({ columns }) => columns), dialect, adapter.rows);
  const existing = await readExisting(adapter, hinted, whole);
  const renames = followRenames(hinted, existing, dialect);

  const diffs = new Map<string, TableDiff>();
  const fresh: TableDescription[] = [];
  for (const table of wanted.filter(({ view }) => !view)) {
    const [label, found] = [tableLabel(table), existing.get(tableLabel(table))];
    if (!found || (found.table.view && found.owned?.view)) fresh.push(table);
    else if (found.table.view) plan.mismatches.push(`${label} is a view. Say so on its model, with view: true.`);
    else diffs.set(label, await diffTable(adapter, found, table));
  }
  const labels = new Set(wanted.map(tableLabel));
  const undeclared = whole ? [...existing].filter(([label]) => !labels.has(label)).map(([, found]) => found) : [];
  const doomed = undeclared.filter(({ table, owned }) => owned?.whole && !table.view).map(({ table }) => table);
  const strangers = undeclared.filter(({ owned }) => !owned?.whole).map(({ table }) => table);
  plan.leftAlone.push(...strangers.map((table) => `the ${table.view ? "view" : "table"} ${tableLabel(table)}`));

  const keys = new Map([...diffs.values()].map((diff) => [diff, diffForeignKeys(diff, diffs)]));
  for (const [diff, parts] of keys) noteForeign(diff, parts, dialect, plan);
  const foreignKeys = [
    ...strangers.map((table) => [table, table.foreignKeys] as const),
    ...[...keys].map(([diff, { foreign }]) => [diff.wanted, foreign] as const),
  ].flatMap(([table, list]) => list.map((key): [string, ForeignKeyDescription] => [tableLabel(table), key]));
  checkTargets(wanted, existing, doomed, foreignKeys, plan);
  for (const table of doomed) checkReaders(table, existing, dialect, plan);
  const filled = new Map<TableDiff, string[]>();
  if (!schemaOnly) {
    for (const [diff, parts] of keys) {
      filled.set(diff, await weighTable(adapter, diff, hinted.find(({ table }) => table === diff.wanted)!, plan));
      await weighKeys(adapter, diff, parts, plan);
    }
    for (const found of undeclared.filter(({ table }) => !table.view)) {
      await weighUndeclared(adapter, found, hinted.filter(({ table }) => fresh.includes(table)), plan);
    }
  }

  const each = (changes: (diff: TableDiff) => Alteration[]): PlanStep[] =>
    [...diffs.values()].flatMap((diff) =>
      changes(diff).map((change) => alteration(diff.existing.table, diff.existing.stored, change, dialect))
    );
  const creations = (tables: readonly TableDescription[]): PlanStep[] => {
    const ordered = withoutCycles(tables, dialect);
    return [
      ...ordered.map(({ table }) => creation(table, dialect)),
      ...ordered.flatMap(({ table, later }) =>
        later.map((key) => alteration(table, undefined, { kind: "addForeignKey", key }, dialect))
      ),
    ];
  };
  const columns = [...diffs.values()].flatMap((diff) => columnSteps(diff, filled.get(diff) ?? [], dialect));
  const tablesThat = (gain: boolean): TableDescription[] =>
    [...renames, ...columns].flatMap(({ alters }) =>
      (alters!.change.kind === "addColumn") === gain ? alters!.table : []
    );
  const changed = { reshaped: [...tablesThat(false), ...doomed], extended: tablesThat(true) };
  const views = viewSteps(wanted, existing, changed, whole, dialect, plan);
  const lasting = [...existing.values()].flatMap(({ table, attached }) => doomed.includes(table) ? [] : attached);
  const warned = (step: PlanStep): PlanStep => ({
    ...step,
    warnings: breakages(lasting, step.alters!.stored, step.alters!.change, dialect),
  });
  const drops = creations(doomed).reverse().map((step) => reversed(step, step.text.replace(/^\w+/, "drop")));
  const orphaned = doomed.flatMap((table) => breakages(lasting, table, { kind: "dropTable" }, dialect));
  plan.steps.push(
    ...views.before,
    ...renames.map(warned),
    ...each((diff) => keys.get(diff)!.dropped.map((key) => ({ kind: "dropForeignKey", key }))),
    ...drops.map((step, i) => i === 0 ? { ...step, warnings: orphaned } : step),
    ...each(({ checks, indexes }) => [
      ...checks.dropped.map((check): Alteration => ({ kind: "dropCheck", check })),
      ...indexes.dropped.map((index): Alteration => ({ kind: "dropIndex", index })),
      ...indexes.renamed.map((item): Alteration => ({ kind: "renameIndex", ...item })),
    ]),
    ...columns.map(warned),
    ...each(({ checks, indexes }) => [
      ...indexes.added.map((index): Alteration => ({ kind: "createIndex", index })),
      ...checks.added.map((check): Alteration => ({ kind: "addCheck", check })),
    ]),
    ...creations(fresh),
    ...each((diff) => keys.get(diff)!.added.map((key) => ({ kind: "addForeignKey", key }))),
    ...views.after,
  );
  return plan;
}
