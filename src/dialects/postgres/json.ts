import type { JsonSpelling } from "../../sql/dialect.ts";
import { encoded, keyword, list, spell } from "../../sql/expressions.ts";
import type { Expr } from "../../sql/tree.ts";
import type { ColumnType } from "../../sql/value_type.ts";

/** Unlike a cast, `concat` gives just the text that the driver would get. */
const text = (column: Expr): Expr => spell`CASE WHEN ${column} IS NOT NULL THEN to_json(concat(${column}))::text END`;

/** The casts fail where a table made by hand has something else than its model says. */
const FORMS: Partial<Record<ColumnType, (column: Expr, odd: Expr) => Expr>> = {
  text,
  varchar: text,
  uuid: text,
  integer: (column) => spell`${column}::int4::text`,
  bigint: (column) => spell`'"' || ${column}::int8 || '"'`,
  boolean: (column) => spell`${column}::boolean::text`,
  timestamp: (column, odd) =>
    spell`CASE WHEN ${column}::timestamptz NOT BETWEEN '0001-01-01Z' AND '9999-12-31Z' THEN ${odd} ELSE '"' ||
      to_char(${column}::timestamptz AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS') || 'Z"' END`,
};

export const json: JsonSpelling = {
  // A function takes 100 arguments.
  mostValues: 99,
  form: ({ type, array, native, conversion }) => array || native || conversion ? undefined : FORMS[type],
  fill(texts) {
    const template = encoded(texts.map((item) => item.replaceAll("%", "%%")).join("%s"));
    return (values) => spell`format(${list([spell`${template}::text`, ...values])})`;
  },
  array: (select) => spell`'[' || array_to_string(ARRAY${select}, ',') || ']'`,
  odd: ["\x01", keyword("chr(1)")],
};
