import type { JsonSpelling } from "../../sql/dialect.ts";
import { encoded, keyword, list, spell } from "../../sql/expressions.ts";
import type { Expr } from "../../sql/tree.ts";
import type { ColumnType } from "../../sql/value_type.ts";

type Form = (column: Expr, odd: Expr) => Expr;

/**
 * The driver gives these types, and those that users define (from 16384), as text. Unlike a cast, `concat` gives just
 * that text.
 */
const text: Form = (column, odd) =>
  spell`CASE WHEN ${column} IS NULL THEN NULL WHEN pg_typeof(${column}) = ANY('{text,varchar,bpchar,uuid}'::regtype[])
    OR pg_typeof(${column})::oid >= 16384 THEN to_json(concat(${column}))::text ELSE ${odd} END`;

/**
 * A table made by hand may have another type than its model says. Each form then fails or gives `odd`, where a plain
 * cast would round 1.5, take 'Y' for true, or read a time in the session's zone.
 */
const FORMS: Partial<Record<ColumnType, Form>> = {
  text,
  varchar: text,
  uuid: text,
  integer: (column) => spell`${column}::text::int4::text`,
  bigint: (column) => spell`'"' || ${column}::text::int8 || '"'`,
  boolean: (column, odd) =>
    spell`CASE ${column}::text WHEN 'true' THEN 'true' WHEN 'false' THEN 'false' WHEN '1' THEN 'true'
      WHEN '0' THEN 'false' ELSE CASE WHEN ${column} IS NOT NULL THEN ${odd} END END`,
  // Each literal takes the column's type, with or without a zone.
  timestamp: (column, odd) =>
    spell`CASE WHEN ${column} NOT BETWEEN '0001-01-01Z' AND '9999-12-31Z' THEN ${odd} ELSE '"' ||
      to_char('epoch'::timestamp + (${column} - '1970-01-01Z'), 'YYYY-MM-DD"T"HH24:MI:SS.MS') || 'Z"' END`,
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
  // The OFFSET has the value built once.
  bounded: (value, bytes) =>
    spell`(SELECT CASE WHEN octet_length(built) > ${keyword(`${bytes}`)} THEN chr(1) ELSE built END
      FROM (SELECT ${value} AS built OFFSET 0) AS bounded)`,
  odd: ["\x01", keyword("chr(1)")],
};
