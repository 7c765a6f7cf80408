/** A test in which values stand in for a table's columns, and compare as those would. */
import type { Field } from "../../model/fields.ts";
import type { TableMeta } from "../../model/metadata.ts";
import { column, keyword, spell, spelled } from "../../sql/expressions.ts";
import type { Expr } from "../../sql/tree.ts";
import { isTextual } from "../../sql/value_type.ts";
import type { Viewer } from "./access.ts";
import { Scope } from "./scope.ts";

const ROW = "_row";

/** Not the column's own name, by which raw SQL in an update means the stored value. */
function cellName({ index }: Field): string {
  return `_c${index}`;
}

/** The database knows nothing of the model's enum values, and may hold others. */
export function storedType({ column }: Field): Field["column"] {
  return column.type === "enum" ? { ...column, type: "text" } : column;
}

function typed(expr: Expr, field: Field): Expr {
  return spelled(({ spelling }) => spelling.asColumn(expr, storedType(field)));
}

/** `locate` gives each field's value, or else an expression, which is used as it is. */
export function withStandIns(
  table: TableMeta,
  viewer: Viewer | undefined,
  locate: (field: Field) => Expr,
  test: (scope: Scope) => Expr,
): Expr {
  const texts = new Map<Field, Expr>();
  const scope = Scope.root(table, viewer, (field) => {
    const found = locate(field);
    if (found.kind !== "value") return found;
    // Text needs its column's collation, which may ignore case. A uuid has one spelling.
    if (!isTextual(field.column) || field.column.type === "uuid") return typed(found, field);
    texts.set(field, found);
    return column(cellName(field), ROW);
  });
  // Raw SQL asks for its fields only as it is compiled, so what follows it is spelled late.
  const from = spelled(({ name, spelling }) => {
    if (texts.size === 0) return keyword("");
    const cells = [...texts].map(([field, text]) => {
      // Left without a type, the text takes the column's real one, such as citext.
      const cast = (expr: Expr): Expr => field.column.native?.[name] ? typed(expr, field) : expr;
      return { name: cellName(field), column: cast(column(field.column.name, table.table.name)), text: cast(text) };
    });
    return spell` FROM ${spelling.collatedRow(table.table, cells)} AS ${column(ROW)}`;
  });
  const answer = spell`(SELECT (${test(scope)}) AS ${column("_passes")}${from})`;
  return spelled(({ spelling }) => spelling.shallow?.(answer) ?? answer);
}
