/** Comparing and sorting by a value's meaning, whatever form the database stores it in. */
import { checkUntyped } from "./codecs.ts";
import type { Dialect } from "./dialect.ts";
import { encoded, keyword, spell } from "./expressions.ts";
import type { Comparison, Expr, InList, OrderTerm } from "./tree.ts";
import type { ValueType } from "./value_type.ts";

export function comparable(operand: Expr, type: ValueType | undefined, dialect: Dialect): Expr {
  return (type && dialect.values.codec(type).comparable?.(operand)) ?? operand;
}

export function spellComparison({ left, operator, right, type }: Comparison, dialect: Dialect): Expr {
  const codec = type && dialect.values.codec(type);
  if (codec?.finer && right.kind === "value" && !right.encoded) {
    // A Date stands for its whole millisecond, so a row equals the Date that was read from it.
    const first = codec.encode(right.value as never);
    const [from, to] = [encoded(first), encoded(codec.finer.last(first as never))];
    if (operator === "=") return spell`(${left} BETWEEN ${from} AND ${to})`;
    if (operator === "<>") return spell`(${left} NOT BETWEEN ${from} AND ${to})`;
    return spell`${left} ${keyword(operator)} ${operator === ">" || operator === "<=" ? to : from}`;
  }
  if (!type && right.kind === "value" && !right.type && !right.encoded && dialect.values.compared) {
    right = { ...right, value: dialect.values.compared(right.value) };
  }
  const operand = right.kind === "value" && codec?.parameter ? codec.parameter(right) : right;
  return spell(["", ` ${operator} `, ""], comparable(left, type, dialect), comparable(operand, type, dialect));
}

export function spellInList({ left, values, type }: InList, dialect: Dialect): Expr {
  if (!type) {
    values.forEach(checkUntyped);
    return dialect.spelling.inList(left, values.map((item) => dialect.values.bind(item)), undefined);
  }
  const codec = dialect.values.codec(type);
  const operand = codec.finer ? codec.finer.truncate(left) : comparable(left, type, dialect);
  return dialect.spelling.inList(operand, values.map((item) => codec.encode(item as never)), type);
}

export function spellOrderTerm({ expr, descending, nullable, aliased, type }: OrderTerm, dialect: Dialect): Expr {
  const key = comparable(expr, type, dialect);
  const direction = keyword(descending ? "DESC" : "ASC");
  if (!nullable) return spell`${key} ${direction}`;
  if (dialect.supports.nullsOrdering) return spell`${key} ${direction} NULLS ${keyword(descending ? "FIRST" : "LAST")}`;
  return spell`(${aliased ?? expr}) IS NULL ${direction}, ${key} ${direction}`;
}
