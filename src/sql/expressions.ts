import type { Dialect } from "./dialect.ts";
import type { ColumnRef, ComparisonOperator, Expr, Fragment, Select, TableName, Value } from "./tree.ts";
import type { ValueType } from "./value_type.ts";

/** The `sql` tag's inner twin: what goes in the gaps is already a node. */
export function spell(texts: readonly string[], ...parts: Expr[]): Fragment {
  return { kind: "fragment", texts, parts };
}

/** SQL text that Rex wrote itself. */
export function keyword(text: string): Fragment {
  return spell([text]);
}

export function list(parts: readonly Expr[], separator = ", "): Fragment {
  return { kind: "fragment", texts: [...parts.map((_, i) => i === 0 ? "" : separator), ""], parts };
}

/** An expression that each dialect spells in its own way. */
export function spelled(spell: (dialect: Dialect) => Expr): Expr {
  return { kind: "spelled", spell };
}

export function column(name: string, table?: string): ColumnRef {
  return { kind: "column", table, name };
}

export function identifier(...parts: string[]): Expr {
  return { kind: "identifier", parts };
}

export function tableRef({ schema, name }: TableName): Expr {
  return spelled((dialect) =>
    schema !== undefined && dialect.supports.schemas ? identifier(schema, name) : identifier(name)
  );
}

export function value(value: unknown, type?: ValueType): Value {
  return { kind: "value", value, type };
}

/** A value that is already in the driver's form. */
export function encoded(value: unknown): Value {
  return { kind: "value", value, encoded: true };
}

export const ALWAYS: Expr = keyword("1 = 1");
export const NEVER: Expr = keyword("1 = 0");

export function compare(left: Expr, operator: ComparisonOperator, right: Expr, type?: ValueType): Expr {
  return { kind: "compare", operator, left, right, type };
}

export function isNull(operand: Expr): Expr {
  return spell`${operand} IS NULL`;
}

export function exists(select: Select): Expr {
  return spell`EXISTS ${select}`;
}

/** True when `left` is one of `values`, where a null among them matches NULL. */
export function inList(left: Expr, values: readonly unknown[], type?: ValueType): Expr {
  const present = values.filter((item) => item !== null);
  return anyOf([
    present.length > 0 ? { kind: "in", left, values: present, type } : NEVER,
    present.length < values.length ? isNull(left) : NEVER,
  ]);
}

/** Some databases refuse a subquery with a LIMIT directly under IN, but take it as a table. */
export function inSelect(left: Expr, select: Select): Expr {
  const paged = select.limit !== undefined || select.offset !== undefined;
  return spell`${left} IN ${paged ? asTable(select) : select}`;
}

export function asTable(select: Select): Select {
  return { kind: "select", columns: [{ expr: keyword("*") }], source: { from: select, alias: "_rows" } };
}

function fold(operator: "AND" | "OR", conditions: readonly (Expr | undefined)[]): Expr {
  const neutral = operator === "AND" ? ALWAYS : NEVER;
  const operands: Expr[] = [];
  for (const item of conditions) {
    if (item === undefined || item === neutral) continue;
    if (item === ALWAYS || item === NEVER) return item;
    operands.push(item);
  }
  return operands.length > 1 ? { kind: "logic", operator, operands } : operands[0] ?? neutral;
}

export function allOf(conditions: readonly (Expr | undefined)[]): Expr {
  return fold("AND", conditions);
}

export function anyOf(conditions: readonly (Expr | undefined)[]): Expr {
  return fold("OR", conditions);
}

export function negate(operand: Expr): Expr {
  return operand === ALWAYS ? NEVER : operand === NEVER ? ALWAYS : { kind: "not", operand };
}

/** Makes text match only itself in a LIKE pattern. */
export function escapeLike(text: string): string {
  return text.replace(/[\\%_]/g, "\\$&");
}

/** `%` and `_` are wildcards, and a backslash escapes. One at the very end stands for itself. */
export function like(operand: Expr, pattern: string, ignoreCase: boolean): Expr {
  const whole = pattern.replace(/\\(.|$)/gs, (escape, next) => next === "" ? "\\\\" : escape);
  return spelled((dialect) => dialect.spelling.like(operand, whole, ignoreCase));
}
