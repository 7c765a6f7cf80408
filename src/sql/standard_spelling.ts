/** Spellings that more than one database shares. */
import { compileInline } from "./compiler.ts";
import type { JsonPath, TextCell } from "./dialect.ts";
import { column, keyword, list, NEVER, spell, spelled } from "./expressions.ts";
import type { Assignment, Conflict, Expr, Select, TableName } from "./tree.ts";

export function doubleQuote(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function singleQuote(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** An expression with its values printed as literals. */
export function inlined(expr: Expr): Expr {
  return spelled((dialect) => keyword(compileInline(expr, dialect)));
}

export function assignments(set: readonly Assignment[]): Expr {
  return list(set.map((item) => spell`${column(item.column)} = ${item.value}`));
}

/** The union's first part reads nothing, and lends its collations to the second. */
export function collatedRow(table: TableName, cells: readonly TextCell[]): Select {
  return {
    kind: "select",
    columns: cells.map(({ name, column }) => ({ expr: column, alias: name })),
    source: { from: table },
    where: NEVER,
    unions: [{ all: true, select: { kind: "select", columns: cells.map(({ text }) => ({ expr: text })) } }],
  };
}

export function onConflict({ columns, where, set }: Conflict): Expr {
  // The planner matches the condition against the index's own, which a bound value would hide.
  const condition = where ? spell` WHERE ${inlined(where)}` : keyword("");
  const action = set.length > 0 ? spell`UPDATE SET ${assignments(set)}` : keyword("NOTHING");
  return spell`ON CONFLICT (${list(columns.map((name) => column(name)))})${condition} DO ${action}`;
}

/** `$."a"[0]` */
export function jsonPathText(path: JsonPath): string {
  return `$${path.map((step) => typeof step === "number" ? `[${step}]` : `.${JSON.stringify(step)}`).join("")}`;
}
