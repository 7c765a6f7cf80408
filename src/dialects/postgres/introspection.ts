import type { Run } from "../../sql/dialect.ts";
import { keyword, spell, value } from "../../sql/expressions.ts";
import { doubleQuote } from "../../sql/standard_spelling.ts";
import {
  type ColumnDefault,
  type ColumnDescription,
  extrasOf,
  type ForeignKeyExtras,
  type ReferentialAction,
  type TableDescription,
} from "../../sql/table.ts";
import type { Expr, TableName } from "../../sql/tree.ts";
import { type ColumnType, isTimeType, type ValueType } from "../../sql/value_type.ts";
import { literalDefault, plainLiteral } from "../shared_introspection.ts";
import { ddl } from "./ddl.ts";
import { indexOf } from "./indexes.ts";
import { itemsOf } from "./late_types.ts";
import { values } from "./values.ts";

interface RawColumn {
  name: string;
  declared: string;
  base: string;
  labels: string[] | null;
  nullable: boolean;
  identity: boolean;
  computed: boolean;
  initial: string | null;
}

type RawKey = [string, string[], string | null, string, string[], string, string, ForeignKeyExtras["deferrable"]];

const TYPES: readonly [RegExp, ColumnType][] = [
  [/^(smallint|integer)$/, "integer"],
  [/^bigint$/, "bigint"],
  [/^(real|double precision)$/, "float"],
  [/^numeric/, "decimal"],
  [/^character( varying)?\(/, "varchar"],
  [/^boolean$/, "boolean"],
  [/^timestamp/, "timestamp"],
  [/^date$/, "date"],
  [/^time(\(\d\))? without/, "time"],
  [/^jsonb?$/, "json"],
  [/^bytea$/, "bytes"],
  [/^uuid$/, "uuid"],
  [/^vector\(\d+\)$/, "vector"],
];

const ACTIONS: Record<string, ReferentialAction> = { c: "CASCADE", n: "SET NULL", r: "RESTRICT" };

/** What the column `a` holds, beneath its domains and arrays. */
const BASE_TYPE = keyword(`(WITH RECURSIVE layer(id, size, brackets, depth) AS (
    SELECT a.atttypid, a.atttypmod, '', 0
    UNION ALL SELECT COALESCE(NULLIF(u.typbasetype, 0), u.typelem), GREATEST(size, u.typtypmod),
      CASE u.typtype WHEN 'd' THEN brackets ELSE '[]' END, depth + 1
    FROM layer JOIN pg_type u ON u.oid = id WHERE u.typtype = 'd' OR u.typinput = 'array_in'::regproc AND brackets = ''
  ) SELECT * FROM layer ORDER BY depth DESC LIMIT 1)`);

/** The table's oid, found as a statement would find it, or NULL. */
export function oidOf({ schema, name }: TableName): Expr {
  return spell`to_regclass(${value([schema, name].flatMap((part) => part ? doubleQuote(part) : []).join("."))})`;
}

/** SQL for whether a partition has this trigger from its parent. PostgreSQL 12 has no `tgparentid`. */
export function isPartitionsCopy(trigger: string): string {
  return `EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_trigger'::regclass AND objid = ${trigger} AND deptype = 'P')`;
}

function valueTypeOf({ declared, base, labels }: RawColumn): ValueType {
  const array = base.endsWith("[]");
  const element = array ? base.slice(0, -2) : base;
  const known = labels ? "enum" : TYPES.find(([pattern]) => pattern.test(element))?.[1] ?? "text";
  const type = array && known === "vector" ? "text" : known;
  const [first, second] = /\((\d+)(?:,(\d+))?\)/.exec(element)?.slice(1).map((n) => n ? Number(n) : undefined) ?? [];
  const found: ValueType = {
    type,
    array,
    values: labels ?? undefined,
    ...type === "varchar" ? { length: first } : type === "decimal" ? { precision: first, scale: second } : {},
    ...type === "vector" && { dimensions: first },
  };
  const isOwn = ddl.columnType({ ...found, name: "", nullable: true }) === declared;
  return isOwn ? found : { ...found, native: { postgres: declared } };
}

function defaultOf(sql: string, type: ValueType): ColumnDefault | undefined {
  const bare = sql.replace(/(::[\w ."]+(\(\d+(,\d+)?\))?[a-z ]*(\[\])?)+$/, "");
  if (bare === "NULL") return undefined;
  const isNow = /^(now\(\)|CURRENT_(TIMESTAMP|DATE|TIME)(\(\d\))?|LOCALTIME(STAMP)?)$/.test(sql) ||
    /^\(*date_trunc\('(milli)?seconds?'::text, \(?CURRENT_TIMESTAMP( AT TIME ZONE 'UTC'::text)?\)+(::time[a-z ]*)?$/
      .test(sql) ||
    sql === "((CURRENT_TIMESTAMP AT TIME ZONE 'UTC'::text))::date";
  if (isNow && isTimeType(type)) return { kind: "now" };
  const literal = plainLiteral(bare);
  // An array with bounds of its own, such as [0:1]={1,2}, stays SQL: a list would lose them.
  const items = literal?.startsWith("{") ? itemsOf(literal) : undefined;
  return literalDefault(sql, type.array ? items : literal, type, values.codec(type));
}

function columnOf(raw: RawColumn): ColumnDescription {
  const type = valueTypeOf(raw);
  const identity = raw.identity || /^nextval\('.*'::regclass\)$/.test(raw.initial ?? "");
  return {
    ...type,
    name: raw.name,
    nullable: raw.nullable,
    identity,
    default: raw.initial === null || identity || raw.computed ? undefined : defaultOf(raw.initial, type),
    computed: raw.computed ? keyword(raw.initial!) : undefined,
  };
}

function columnNames(relation: string, numbers: string): Expr {
  return keyword(
    `(SELECT json_agg(a.attname ORDER BY k.position) FROM unnest(${numbers}) WITH ORDINALITY k(number, position)
    JOIN pg_attribute a ON a.attrelid = ${relation} AND a.attnum = k.number)`,
  );
}

/** The relations of these kinds that the user can read, and that neither the server nor an extension made. */
function readable(kinds: string): Expr {
  return keyword(`c.relkind IN (${kinds}) AND NOT c.relispartition
    AND n.nspname !~ '^(pg_|information_schema$)' AND has_table_privilege(c.oid, 'SELECT')
    AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')`);
}

export function introspect(run: Run, only?: TableName): Promise<TableDescription[]> {
  return describe(run, only ? spell`c.oid = ${oidOf(only)}` : readable("'r', 'p'"));
}

/** Materialized views included. */
export function views(run: Run): Promise<TableDescription[]> {
  return describe(run, readable("'v', 'm'"));
}

async function describe(run: Run, wanted: Expr): Promise<TableDescription[]> {
  const rows = await run(spell`
    SELECT NULLIF(n.nspname, current_schema()), c.relname, pg_get_viewdef(c.oid),
      (SELECT json_agg(json_build_object(
          'name', a.attname, 'declared', format_type(a.atttypid, a.atttypmod),
          'base', format_type(base.id, base.size) || base.brackets,
          'labels', (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = base.id),
          'nullable', NOT (a.attnotnull OR t.typnotnull), 'identity', a.attidentity <> '',
          'computed', a.attgenerated <> '', 'initial', COALESCE(pg_get_expr(d.adbin, d.adrelid), t.typdefault)
        ) ORDER BY a.attnum)
        FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid CROSS JOIN LATERAL ${BASE_TYPE} base
        LEFT JOIN pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum
        WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped),
      (SELECT ${columnNames("c.oid", "p.conkey")} FROM pg_constraint p WHERE p.conrelid = c.oid AND p.contype = 'p'),
      (SELECT json_agg(json_build_array(f.conname, ${columnNames("c.oid", "f.conkey")},
          NULLIF(tn.nspname, current_schema()), tc.relname, ${columnNames("tc.oid", "f.confkey")}, f.confdeltype,
          f.confupdtype, CASE WHEN f.condeferred THEN 'DEFERRED' WHEN f.condeferrable THEN 'IMMEDIATE' END
        ) ORDER BY f.conkey, f.conname)
        FROM pg_constraint f JOIN pg_class tc ON tc.oid = f.confrelid JOIN pg_namespace tn ON tn.oid = tc.relnamespace
        WHERE f.conrelid = c.oid AND f.contype = 'f' AND f.conparentid = 0),
      (SELECT json_agg(json_build_array(ic.relname, ${columnNames("c.oid", "i.indkey[0:i.indnkeyatts - 1]")},
          i.indisunique, pg_get_expr(i.indpred, i.indrelid, true), am.amname,
          pg_get_expr(i.indexprs, i.indrelid), (SELECT opcname FROM pg_opclass WHERE oid = i.indclass[0])) ORDER BY ic.relname)
        FROM pg_index i JOIN pg_class ic ON ic.oid = i.indexrelid JOIN pg_am am ON am.oid = ic.relam
        WHERE i.indrelid = c.oid AND NOT i.indisprimary AND i.indisvalid),
      (SELECT json_agg(json_build_array(conname, pg_get_expr(conbin, conrelid, true)) ORDER BY conname)
        FROM pg_constraint WHERE conrelid = c.oid AND contype = 'c')
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE ${wanted} ORDER BY 1 NULLS FIRST, 2`);
  return (rows as (string | null)[][]).map(([schema, name, query, ...lists]) => {
    const [columns, primaryKey, foreignKeys, indexes, checks] = lists.map((list) => JSON.parse(list ?? "[]"));
    return {
      schema: schema ?? undefined,
      name: name!,
      columns: columns.map(columnOf),
      primaryKey,
      foreignKeys: (foreignKeys as RawKey[]).map(
        ([name, columns, schema, table, targetColumns, action, update, deferrable]) => ({
          name,
          columns,
          target: { schema: schema ?? undefined, name: table },
          targetColumns,
          onDelete: ACTIONS[action] ?? "NO ACTION",
          ...extrasOf({ onUpdate: update === "d" ? "SET DEFAULT" : ACTIONS[update], deferrable }),
        }),
      ),
      indexes: indexes.flatMap(indexOf),
      checks: (checks as [string, string][]).map(([name, condition]) => ({ name, condition: keyword(condition) })),
      ...query === null ? {} : { view: { query: keyword(query.trim().replace(/;$/, "")) } },
    };
  });
}
