/** Adds a column, and changes one. */
import { compileInline } from "../../sql/compiler.ts";
import { widens } from "../../sql/conversion.ts";
import { checkDefinition, enumCheck } from "../../sql/ddl.ts";
import { keyword } from "../../sql/expressions.ts";
import type { ColumnDescription, TableDescription } from "../../sql/table.ts";
import type { Expr, Fragment } from "../../sql/tree.ts";
import { type AlteredTable, alterTable, isLinked } from "./altered_table.ts";
import { definitionOf } from "./column_clauses.ts";
import { storedType } from "./column_types.ts";
import { detourOf } from "./conversions.ts";
import { indexDefinition, layoutOf } from "./indexes.ts";
import { removing } from "./removals.ts";
import { SETTINGS } from "./settings.ts";
import { clauseOf, named } from "./shown_table.ts";
import { quote } from "./spelling.ts";

function addEnumCheck({ table, dialect }: AlteredTable, column: ColumnDescription): string[] {
  return enumCheck(table.name, column, dialect).map((check) => `ADD ${checkDefinition(check, dialect)}`);
}

function addKeyIfNone({ table }: AlteredTable, { identity, name }: ColumnDescription): string[] {
  return identity && table.primaryKey.length === 0 ? [`ADD PRIMARY KEY (${quote(name)})`] : [];
}

/** A column with ON UPDATE keeps its time only if it is assigned too. */
function updateAll({ table, shown }: AlteredTable, name: string, expression: string): Fragment {
  const stamps = shown.columns.filter((item) => clauseOf(item, "ON")).map((item) => quote(item.name));
  const assignments = [`${quote(name)} = ${expression}`, ...stamps.map((stamp) => `${stamp} = ${stamp}`)];
  return keyword(`UPDATE ${quote(table.name)} SET ${assignments.join(", ")}`);
}

export function addColumn(altered: AlteredTable, column: ColumnDescription, fill: Expr | undefined): Fragment[] {
  const first: ColumnDescription = fill ? { ...column, default: { kind: "sql", sql: fill } } : column;
  return [
    ...alterTable(altered, [
      `ADD COLUMN ${definitionOf(altered, first)}`,
      ...addKeyIfNone(altered, column),
      ...addEnumCheck(altered, column),
    ]),
    // In the same statement, the server would forget the fill before it has used it.
    ...alterTable(altered, fill ? [`MODIFY ${definitionOf(altered, column)}`] : []),
  ];
}

/** How much of a column an index holds depends on its type. A prefix that someone chose by hand stays. */
function refitIndexes(altered: AlteredTable, to: ColumnDescription): [drop: string[], add: string[]] {
  const { table, shown, dialect, server } = altered;
  const after: TableDescription = { ...table, columns: table.columns.map((item) => item.name === to.name ? to : item) };
  const print = (items: readonly Expr[]): string[] => items.map((item) => compileInline(item, dialect));
  const changed = table.indexes.filter((index) => !index.search).flatMap((index) => {
    const old = named(shown.indexes, index.name)!;
    const [was, will] = [layoutOf(table, index, server), layoutOf(after, index, server)];
    const [before, parts] = [print(was.keys), print(will.keys)];
    const byHand = old.parts.some((part, i) => /\)( DESC)?$/.test(part) && part.replace(/ DESC$/, "") !== before[i]);
    if (byHand || before.join() === parts.join()) return [];
    const keys = parts.map((part, i) => keyword(old.parts[i]?.endsWith(" DESC") ? `${part} DESC` : part));
    const definition = compileInline(indexDefinition(index, keys), dialect) + old.options.replace(/^ USING HASH/, "");
    return { old, parts, items: [...print(will.helpers), definition] };
  });
  return [
    removing(altered, { indexes: changed.map(({ old }) => old), added: changed.map(({ parts }) => parts) }),
    changed.flatMap(({ items }) => items.map((item) => `ADD ${item}`)),
  ];
}

export async function alterColumn(
  altered: AlteredTable,
  from: ColumnDescription,
  to: ColumnDescription,
): Promise<Fragment[]> {
  const [dropIndexes, addIndexes] = refitIndexes(altered, to);
  const keepsChoices = from.enumCheck !== undefined && storedType(from) === storedType(to) && to.type === "enum" &&
    !to.native?.mysql && JSON.stringify(from.values) === JSON.stringify(to.values);
  const [was, will] = [from, to].map((item) => storedType(item).replace(/^varchar\(\d+\)/i, "varchar"));
  const last = alterTable(altered, [
    ...from.enumCheck && !keepsChoices ? [`DROP CONSTRAINT ${quote(from.enumCheck)}`] : [],
    ...dropIndexes,
    `MODIFY ${definitionOf(altered, to)}`,
    ...addKeyIfNone(altered, to),
    ...addIndexes,
    ...keepsChoices ? [] : addEnumCheck(altered, to),
  ], [
    ...was === will && !to.computed && await isLinked(altered, from.name) ? [SETTINGS.trustKeys] : [],
    ...to.identity && !from.identity ? [SETTINGS.keepZero] : [],
  ]);
  const detour = detourOf(from, to);
  if (!detour) return last;
  const rewrite = detour.rewritten ? [updateAll(altered, from.name, detour.rewritten)] : [];
  if (!to.native?.mysql && widens(detour.via, to)) return [...last, ...rewrite];
  const between = { ...detour.via, name: from.name, nullable: from.nullable };
  return [...alterTable(altered, [`MODIFY ${definitionOf(altered, between)}`]), ...rewrite, ...last];
}
