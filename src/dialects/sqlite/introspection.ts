import { Buffer } from "node:buffer";
import type { Run } from "../../sql/dialect.ts";
import { keyword, spell, value } from "../../sql/expressions.ts";
import {
  type ColumnDefault,
  type ColumnDescription,
  type ForeignKeyDescription,
  generatedName,
  type IndexDescription,
  REFERENTIAL_ACTIONS,
  type TableDescription,
} from "../../sql/table.ts";
import type { TableName } from "../../sql/tree.ts";
import type { ValueType } from "../../sql/value_type.ts";
import { isTimeType, literalDefault, plainLiteral } from "../shared_introspection.ts";
import { parseDeclaredType } from "./column_types.ts";
import { NOW } from "./ddl.ts";
import { computedExpression, indexCondition } from "./stored_sql.ts";
import { values } from "./values.ts";

function defaultOf(sql: string, type: ValueType): ColumnDefault | undefined {
  if (/^null$/i.test(sql)) return undefined;
  const isNow = sql === NOW[type.type] || /^(CURRENT_(TIMESTAMP|DATE|TIME)|(datetime|date|time)\('now'\))$/i.test(sql);
  if (isNow && isTimeType(type)) return { kind: "now" };
  const hex = /^x'(\w*)'$/i.exec(sql)?.[1];
  const literal = hex === undefined
    ? plainLiteral(sql.replace(/^\((.*)\)$/, "$1"))
    : new Uint8Array(Buffer.from(hex, "hex"));
  return literalDefault(sql, literal, type, values.codec(type));
}

async function primaryKeyOf(run: Run, table: string): Promise<string[]> {
  return (await run(spell`SELECT name FROM pragma_table_xinfo(${value(table)}) WHERE pk > 0 ORDER BY pk`))
    .flat() as string[];
}

async function columnsOf(run: Run, table: string, sql: string): Promise<ColumnDescription[]> {
  // A key without an index of its own is the rowid, which numbers itself.
  const rows = await run(spell`SELECT name, type, "notnull" OR pk > 0, dflt_value, hidden > 1,
      pk > 0 AND NOT EXISTS (SELECT 1 FROM pragma_index_list(${value(table)}) WHERE origin = 'pk')
    FROM pragma_table_xinfo(${value(table)}) WHERE hidden <> 1 ORDER BY cid`);
  return (rows as [string, string, number, string | null, number, number][]).map(
    ([name, declared, required, initial, computed, identity]) => {
      const type = parseDeclaredType(declared);
      return {
        ...type,
        name,
        nullable: !required,
        identity: identity === 1,
        default: initial === null ? undefined : defaultOf(initial, type),
        computed: computed ? keyword(computedExpression(sql, name)) : undefined,
      };
    },
  );
}

async function foreignKeysOf(run: Run, table: string): Promise<ForeignKeyDescription[]> {
  // A reference may spell its table and columns in another case than they were declared in.
  const rows = await run(spell`
    SELECT f.id, COALESCE(t.name, f."table"), f."from", f.on_delete,
      (SELECT name FROM pragma_table_xinfo(f."table") WHERE name = f."to" COLLATE NOCASE OR f."to" IS NULL AND pk = f.seq + 1)
    FROM pragma_foreign_key_list(${value(table)}) f
    LEFT JOIN sqlite_schema t ON t.type = 'table' AND t.name = f."table" COLLATE NOCASE ORDER BY f.id DESC, f.seq`);
  return [...Map.groupBy(rows as string[][], ([id]) => id).values()].map((parts) => {
    const columns = parts.map((part) => part[2]);
    return {
      name: generatedName(table, ...columns, "fkey"),
      columns,
      target: { name: parts[0][1] },
      targetColumns: parts.map((part) => part[4]),
      onDelete: REFERENTIAL_ACTIONS.find((action) => action === parts[0][3]) ?? "NO ACTION",
    };
  });
}

async function indexesOf(run: Run, table: string): Promise<IndexDescription[]> {
  const rows = await run(spell`
    SELECT i.name, i."unique", s.sql, (SELECT json_group_array(name ORDER BY seqno) FROM pragma_index_info(i.name))
    FROM pragma_index_list(${value(table)}) i LEFT JOIN sqlite_schema s ON s.name = i.name AND s.type = 'index'
    WHERE i.origin <> 'pk' ORDER BY i.name`);
  return (rows as [string, number, string | null, string][]).flatMap(([name, unique, sql, names]) => {
    const instants = [...(sql ?? "").matchAll(/julianday\("((?:[^"]|"")+)", 'auto'\)/g)];
    const columns = (JSON.parse(names) as (string | null)[])
      .map((column) => column ?? instants.shift()?.[1].replaceAll('""', '"'));
    if (columns.includes(undefined)) return [];
    const where = sql === null ? undefined : indexCondition(sql);
    return [{ name, columns: columns as string[], unique: unique === 1, where: where ? keyword(where) : undefined }];
  });
}

export async function introspect(run: Run, only?: TableName): Promise<TableDescription[]> {
  const wanted = only
    ? spell`l.name = ${value(only.name)} COLLATE NOCASE`
    : keyword("l.type = 'table' AND l.name NOT GLOB 'sqlite_*'");
  const found = await run(spell`SELECT l.name, s.sql FROM pragma_table_list l
    JOIN sqlite_schema s ON s.name = l.name AND s.type <> 'trigger' WHERE l.schema = 'main' AND ${wanted} ORDER BY 1`);
  const tables: TableDescription[] = [];
  for (const [name, sql] of found as string[][]) {
    tables.push({
      name,
      columns: await columnsOf(run, name, sql),
      primaryKey: await primaryKeyOf(run, name),
      foreignKeys: await foreignKeysOf(run, name),
      indexes: await indexesOf(run, name),
      checks: [],
    });
  }
  return tables;
}
