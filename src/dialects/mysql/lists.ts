/** Lists of any length, on a database that cannot bind an array. */
import type { CompiledStatement } from "../../sql/compiler.ts";
import type { Values } from "../../sql/dialect.ts";
import { encoded, list, spell } from "../../sql/expressions.ts";
import { type Lexicon, scan } from "../../sql/scanner.ts";
import type { Expr } from "../../sql/tree.ts";
import type { ValueType } from "../../sql/value_type.ts";
import { compared, hexLiteral, literal } from "./values.ts";

const MAX_PLACEHOLDERS = 64;
/** Relations are loaded by such lists, again and again. */
const MAX_INTEGER_PLACEHOLDERS = 512;

/**
 * Stands as one parameter until the driver writes it out, so that `onQuery` never sees its values. Unlike the rows of
 * JSON_TABLE, literals take the collation of the column that they meet, and so use its index.
 */
class LongList {
  constructor(readonly items: readonly unknown[], readonly type: ValueType | undefined) {}

  get sql(): string {
    return this.items.map((item) => {
      if (this.type?.type === "decimal" && /^-?\d+(\.\d+)?$/.test(item as string)) return item;
      // Without backslashes, the text means the same in every sql_mode.
      if (typeof item === "string" && item.includes("\\")) return `_utf8mb4 ${hexLiteral(item)}`;
      return this.type?.type === "time" ? `CAST(${literal(item)} AS TIME(6))` : literal(item);
    }).join(",");
  }
}

export function inList(left: Expr, given: readonly unknown[], type: ValueType | undefined, values: Values): Expr {
  const items = type ? given : given.map(compared);
  if (items.length > (type?.type === "integer" ? MAX_INTEGER_PLACEHOLDERS : MAX_PLACEHOLDERS)) {
    return spell`${left} IN (${encoded(new LongList(items, type))})`;
  }
  const parameter = type && values.codec(type).parameter;
  // Repeating the last item up to a power of two lets a few prepared statements serve every length.
  const padded = Array.from({ length: 2 ** Math.ceil(Math.log2(items.length)) }, (_, i) => items[i] ?? items.at(-1));
  return spell`${left} IN (${list(padded.map((item) => parameter?.(encoded(item)) ?? encoded(item)))})`;
}

export function hasLongList(params: readonly unknown[]): boolean {
  return params.some((param) => param instanceof LongList);
}

export function writeOutLists({ sql, params }: CompiledStatement, lexicon: Lexicon): CompiledStatement {
  let [text, from, position] = ["", 0, 0];
  for (const token of scan(sql, lexicon)) {
    const param = token.text === "?" ? params[position++] : undefined;
    if (!(param instanceof LongList)) continue;
    text += sql.slice(from, token.start) + param.sql;
    from = token.start + 1;
  }
  return { sql: text + sql.slice(from), params: params.filter((param) => !(param instanceof LongList)) };
}
