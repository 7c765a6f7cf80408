/**
 * Only an index can be given a new name. A check or a foreign key is dropped and made again, from the server's own
 * text. Where that takes a statement of its own, it goes first, so a rename that is cut short can be run again.
 */
import type { Renaming } from "../../sql/alteration.ts";
import type { Fragment } from "../../sql/tree.ts";
import { type AlteredTable, alterTable, isLinked } from "./altered_table.ts";
import { helperName } from "./indexes.ts";
import { helpersOf, implicitIndex } from "./removals.ts";
import { copyName } from "./search.ts";
import { SETTINGS } from "./settings.ts";
import { bracketed, named, sameName, type ShownItem, type ShownKey, uses, withNames } from "./shown_table.ts";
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
    return (index && index.kind !== "FULLTEXT" ? helpersOf(index) : []).map((name) =>
      [name, helperName(name.split("_")[1], to)] as const
    );
  });
}

function renaming(what: string, names: Names): string[] {
  return names.map(([from, to]) => `RENAME ${what} ${quote(from)} TO ${quote(to)}`);
}

export function renameIndexes(altered: AlteredTable, indexes: Names): string[] {
  return [...renaming("INDEX", indexes), ...renaming("COLUMN", helperNames(altered, indexes))];
}

/** The clauses that drop some constraints, and those that make them again under their new names. */
type Remade = [drop: string[], add: string[]];

/** In a dry run, only the description knows that the other end has been renamed. */
function references({ table }: AlteredTable, key: ShownKey): string {
  const [, text] = bracketed(key.text);
  const described = named(table.foreignKeys, key.name);
  if (!described) return text;
  return ` REFERENCES ${quote(described.target.name)} (${described.targetColumns.map(quote).join(", ")})${
    bracketed(text)[1]
  }`;
}

function remakeKeys(altered: AlteredTable, keys: readonly ShownKey[], names: Names, columns: Names): Remade {
  return [
    keys.flatMap((key) => {
      const to = renamed(key.name, names);
      const index = to !== key.name && implicitIndex(altered, key) ? renaming("INDEX", [[key.name, to]]) : [];
      return [`DROP FOREIGN KEY ${quote(key.name)}`, ...index];
    }),
    keys.map((key) => {
      const own = key.columns.map((name) => quote(renamed(name, columns))).join(", ");
      return `ADD CONSTRAINT ${quote(renamed(key.name, names))} FOREIGN KEY (${own})${references(altered, key)}`;
    }),
  ];
}

function renameKeys(altered: AlteredTable, names: Names, except: readonly ShownKey[] = []): Fragment[] {
  const keys = altered.shown.foreignKeys.filter((key) =>
    renamed(key.name, names) !== key.name && !except.includes(key)
  );
  return alterTable(altered, remakeKeys(altered, keys, names, []).flat(), [SETTINGS.trustKeys]);
}

function remakeChecks(checks: readonly ShownItem[], names: Names, columns: Names): Remade {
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
  // A new check has the table copied. If a copy also renames it, MariaDB cuts it loose from the keys that point at it.
  return [
    ...renameKeys(altered, namesOf(along, "foreignKey")),
    ...alterTable(altered, [
      ...renameIndexes(altered, namesOf(along, "index")),
      ...remakeChecks(checks, names, []).flat(),
    ]),
    ...alterTable(altered, [`RENAME TO ${quote(to)}`]),
  ];
}

export async function renameColumn(
  altered: AlteredTable,
  from: string,
  to: string,
  along: readonly Renaming[],
): Promise<Fragment[]> {
  const { shown, server } = altered;
  const [indexes, names, keyNames] = [namesOf(along, "index"), namesOf(along, "check"), namesOf(along, "foreignKey")];
  const copies: Names = named(shown.columns, copyName(from)) && !sameName(from, to)
    ? [[copyName(from), copyName(to)]]
    : [];
  const columns: Names = [[from, to], ...helperNames(altered, indexes), ...copies];
  const isInTheWay = ({ text }: ShownItem): boolean => !server.renamesInExpressions && uses(text, from);
  const dependents = shown.columns.filter((item) => !sameName(item.name, from) && isInTheWay(item));
  const checks = shown.checks.filter((check) => renamed(check.name, names) !== check.name || isInTheWay(check));
  const [drop, add] = remakeChecks(checks, names, columns);
  // A changed column or a new check has the table copied, and a copy cannot rename a foreign key's column.
  const lifted = shown.foreignKeys.filter((key) =>
    dependents.length > 0 && key.columns.some((name) => sameName(name, from))
  );
  const [dropKeys, addKeys] = remakeKeys(altered, lifted, keyNames, columns);
  const clauses = [
    ...dropKeys,
    ...drop,
    ...renaming("INDEX", indexes),
    ...renaming("COLUMN", columns.filter(([name]) => !named(dependents, name))),
    ...dependents.map(({ name, text }) =>
      `CHANGE ${quote(name)} ${quote(renamed(name, columns))} ${withNames(text, (item) => renamed(item, columns))}`
    ),
  ];
  const steps = add.length > 0 && await isLinked(altered, from) ? [clauses, add] : [[...clauses, ...add]];
  return [
    ...renameKeys(altered, keyNames, lifted),
    ...[...steps, addKeys].flatMap((step) => alterTable(altered, step)),
  ];
}
