/**
 * Only an index can be given a new name. A check or a foreign key is dropped and made again, from the server's own
 * text. Foreign keys go first and by themselves, so a rename that is cut short can simply be run again.
 */
import type { Renaming } from "../../sql/alteration.ts";
import type { Fragment } from "../../sql/tree.ts";
import { type AlteredTable, alterTable, isLinked, SETTINGS } from "./altered_table.ts";
import { helperName } from "./indexes.ts";
import { helpersOf, implicitIndex } from "./removals.ts";
import { named, sameName, type ShownItem, uses, withNames } from "./shown_table.ts";
import { quote } from "./spelling.ts";

type Names = readonly (readonly [from: string, to: string])[];

function namesOf(along: readonly Renaming[], kind: Renaming["of"]): Names {
  return along.filter((item) => item.of === kind).map(({ from, to }) => [from, to]);
}

function renamed(name: string, names: Names): string {
  return names.find(([from]) => sameName(from, name))?.[1] ?? name;
}

/** A helper column is named after its index, and would be in the way of a new index of the old name. */
function helperNames({ shown }: AlteredTable, indexes: Names): Names {
  return indexes.flatMap(([from, to]) => {
    const index = named(shown.indexes, from);
    return (index ? helpersOf(index) : []).map((name) => [name, helperName(name.split("_")[1], to)] as const);
  });
}

function renaming(what: string, names: Names): string[] {
  return names.map(([from, to]) => `RENAME ${what} ${quote(from)} TO ${quote(to)}`);
}

export function renameIndexes(altered: AlteredTable, indexes: Names): string[] {
  return [...renaming("INDEX", indexes), ...renaming("COLUMN", helperNames(altered, indexes))];
}

function renameKeys(altered: AlteredTable, along: readonly Renaming[]): Fragment[] {
  const clauses = namesOf(along, "foreignKey").flatMap(([from, to]) => {
    const key = named(altered.shown.foreignKeys, from)!;
    return [
      `DROP FOREIGN KEY ${quote(from)}`,
      ...implicitIndex(altered, key) ? renaming("INDEX", [[from, to]]) : [],
      `ADD CONSTRAINT ${quote(to)} ${key.text}`,
    ];
  });
  return alterTable(altered, clauses, [SETTINGS.trustKeys]);
}

function remakeChecks(checks: readonly ShownItem[], names: Names, columns: Names): [drop: string[], add: string[]] {
  return [
    checks.map(({ name }) => `DROP CONSTRAINT ${quote(name)}`),
    checks.map(({ name, text }) =>
      `ADD CONSTRAINT ${quote(renamed(name, names))} ${withNames(text, (column) => renamed(column, columns))}`
    ),
  ];
}

export function renameTable(altered: AlteredTable, to: string, along: readonly Renaming[]): Fragment[] {
  const names = namesOf(along, "check");
  const checks = altered.shown.checks.filter(({ name }) => renamed(name, names) !== name);
  return [
    ...renameKeys(altered, along),
    ...alterTable(altered, [
      ...renameIndexes(altered, namesOf(along, "index")),
      ...remakeChecks(checks, names, []).flat(),
      `RENAME TO ${quote(to)}`,
    ]),
  ];
}

export async function renameColumn(
  altered: AlteredTable,
  from: string,
  to: string,
  along: readonly Renaming[],
): Promise<Fragment[]> {
  const { shown, server } = altered;
  const [indexes, names] = [namesOf(along, "index"), namesOf(along, "check")];
  const columns: Names = [[from, to], ...helperNames(altered, indexes)];
  const isInTheWay = ({ text }: ShownItem): boolean => !server.renamesInExpressions && uses(text, from);
  const dependents = shown.columns.filter((item) => !sameName(item.name, from) && isInTheWay(item));
  const checks = shown.checks.filter((check) => renamed(check.name, names) !== check.name || isInTheWay(check));
  const [drop, add] = remakeChecks(checks, names, columns);
  const clauses = [
    ...drop,
    ...renaming("INDEX", indexes),
    ...renaming("COLUMN", columns.filter(([name]) => !named(dependents, name))),
    ...dependents.map(({ name, text }) =>
      `CHANGE ${quote(name)} ${quote(renamed(name, columns))} ${withNames(text, (item) => renamed(item, columns))}`
    ),
  ];
  // A new check has the table copied, and a copy cannot rename a foreign key's column.
  const steps = add.length > 0 && await isLinked(altered, from) ? [clauses, add] : [[...clauses, ...add]];
  return [...renameKeys(altered, along), ...steps.flatMap((step) => alterTable(altered, step))];
}
