/** Reports what Rex does not own, and stops a change that would take it along. */
import { usesColumn } from "../../sql/altered.ts";
import { attachmentText, reads } from "../../sql/attachments.ts";
import { referenceTo } from "../../sql/definitions.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { type ForeignKeyDescription, type TableDescription, tableLabel } from "../../sql/table.ts";
import type { Existing } from "./existing.ts";
import type { Plan } from "./plan.ts";
import { hasNamed, type Parts, type TableDiff } from "./table_diff.ts";

export function noteForeign(diff: TableDiff, keys: Parts<ForeignKeyDescription>, dialect: Dialect, plan: Plan): void {
  const { existing: { table, owned, stored, attached }, columns, indexes, checks } = diff;
  const label = tableLabel(table);
  for (const [kind, items] of [["index", indexes], ["check", checks], ["foreign key", keys]] as const) {
    plan.leftAlone.push(...items.foreign.map(({ name }) => `the ${kind} ${name} on ${label}`));
  }
  const special = attached.filter((item) => item.kind === "index" && !hasNamed(indexes.dropped, item));
  plan.leftAlone.push(
    ...special.filter((item) => !hasNamed(stored.indexes, item)).map(({ name }) => `the index ${name} on ${label}`),
  );
  for (const key of keys.foreign.filter((key) => columns.dropped.some(({ name }) => key.columns.includes(name)))) {
    plan.obstacles.push(
      `A column of ${label} cannot be dropped, because ${key.name} uses it, which was made by hand. ` +
        `Drop that foreign key in a migration of your own first.`,
    );
  }
  for (const column of columns.dropped) {
    const users = [
      ...[...indexes.foreign, ...checks.foreign].filter((item) => usesColumn(item, column.name, dialect)),
      ...special.filter((item) => item.columns!.includes(column.name)),
    ];
    for (const name of new Set(users.map((item) => item.name))) {
      plan.obstacles.push(
        `${label}.${column.name} cannot be dropped, because ${name} uses it, which was made by hand. ` +
          `Drop ${name} in a migration of your own first.`,
      );
    }
  }
  for (const column of columns.foreign) {
    plan.mismatches.push(
      `${label}.${column.name} is in no model. Rex did not make it, and leaves it alone: ` +
        `declare it, or drop it in a migration of your own.`,
    );
  }
  for (const index of indexes.added.filter((index) => hasNamed(indexes.foreign, index))) {
    plan.obstacles.push(
      `The index ${index.name} on ${label} was made by hand, and is not the one that the model declares. ` +
        `Give the model's another name, or drop it in a migration of your own first.`,
    );
  }
  const except = [columns, indexes, checks, keys].flatMap((parts) => parts.foreign.map(({ name }) => name));
  const lists = ["columns", "indexes", "checks"] as const;
  const hasUnowned = lists.some((list) =>
    table[list].some((item) => !except.includes(item.name) && !hasNamed(owned?.[list], item))
  );
  if (hasUnowned) plan.adoptions.push({ method: "adopt", args: [referenceTo(table), { except }] });
}

/** What was made by hand on a table, and goes when that is dropped. */
export function handMadeOn({ stored, owned, attached }: Existing): string[] {
  return [
    ...new Set([
      ...stored.indexes.filter((index) => !hasNamed(owned?.indexes, index)).map(({ name }) => `the index ${name}`),
      ...stored.checks.filter((check) => !hasNamed(owned?.checks, check)).map(({ name }) => `the check ${name}`),
      ...attached.map(({ kind, name }) => `the ${kind} ${name}`),
    ]),
  ];
}

/** Stops the drop of a table or a view that a hand-made view reads. */
export function checkReaders(
  dropped: TableDescription,
  existing: ReadonlyMap<string, Existing>,
  dialect: Dialect,
  plan: Plan,
): void {
  for (const view of existing.values().flatMap(({ attached }) => attached)) {
    if (!reads(view, dropped, dialect)) continue;
    plan.obstacles.push(
      `${dropped.view ? "This change drops or remakes the view" : "This change drops the table"} ${
        tableLabel(dropped)
      }, but ${attachmentText(view)} reads it, which was made by hand. ` +
        `Drop that view in a migration of your own first.`,
    );
  }
}

/** A foreign key must find its table, both when it is made and when that table is dropped. */
export function checkTargets(
  wanted: readonly TableDescription[],
  existing: ReadonlyMap<string, Existing>,
  doomed: readonly TableDescription[],
  foreign: readonly [string, ForeignKeyDescription][],
  plan: Plan,
): void {
  const known = new Set([...existing.keys(), ...wanted.map(tableLabel)]);
  for (const { name, foreignKeys } of wanted.filter(({ view }) => !view)) {
    for (const { target } of foreignKeys.filter(({ target }) => !known.has(tableLabel(target)))) {
      plan.obstacles.push(`${name} points at ${tableLabel(target)}, which does not exist. Add its model to the list.`);
    }
  }
  for (
    const [label, { target }] of foreign.filter(([, key]) =>
      doomed.some((table) => tableLabel(table) === tableLabel(key.target))
    )
  ) {
    plan.obstacles.push(
      `${
        tableLabel(target)
      } cannot be dropped, because a foreign key of ${label} that was made by hand points at it. ` +
        `Drop that key in a migration of your own first.`,
    );
  }
}
