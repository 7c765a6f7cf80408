import { Buffer } from "node:buffer";
import type { Run } from "../../sql/dialect.ts";
import { keyword, spell, value } from "../../sql/expressions.ts";
import { singleQuote } from "../../sql/standard_spelling.ts";
import {
  type ColumnDefault,
  type ColumnDescription,
  extrasOf,
  type ForeignKeyDescription,
  type ForeignKeyExtras,
  foreignKeyName,
  generatedName,
  type IndexDescription,
  REFERENTIAL_ACTIONS,
  type TableDescription,
  UPDATE_ACTIONS,
} from "../../sql/table.ts";
import type { TableName } from "../../sql/tree.ts";
import { isTimeType, type ValueType } from "../../sql/value_type.ts";
import { literalDefault, plainLiteral } from "../shared_introspection.ts";
import { parseDeclaredType } from "./column_types.ts";
import { NOW } from "./ddl.ts";
import { readSearch, SEARCH_OBJECTS } from "./search_index.ts";
import { bare, parseIndex, unquote } from "./stored_sql.ts";
import { type Clause, declares, TableText } from "./table_text.ts";
import { values } from "./values.ts";
import { placeholderMetric } from "./vectors.ts";

export function defaultOf(sql: string, type: ValueType): ColumnDefault | undefined {
  if (/^null$/i.test(sql)) return undefined;
  const isNow = sql === NOW[type.type] || /^(CURRENT_(TIMESTAMP|DATE|TIME)|(datetime|date|time)\('now'\))$/i.test(sql);
  if (isNow && isTimeType(type)) return { kind: "now" };
  const hex = /^x'(\w*)'$/i.exec(sql)?.[1];
  const literal = hex !== undefined && type.type === "bytes"
    ? new Uint8Array(Buffer.from(hex, "hex"))
    : plainLiteral(sql);
  return literalDefault(sql, literal, type, values.codec(type));
}

/** SQLite takes a name after DEFAULT as text, in any quotes or none. */
function defaultSql(stored: string): string {
  const isName = /^("([^"]|"")*"|`[^`]*`|\[[^\]]*\]|(?!(null|true|false|current_(date|time|timestamp))$)[a-z_]\w*)$/i;
  return isName.test(stored) ? singleQuote(unquote(stored)) : bare(stored);
}

async function primaryKeyOf(run: Run, table: string): Promise<string[]> {
  return (await run(spell`SELECT name FROM pragma_table_xinfo(${value(table)}) WHERE pk > 0 ORDER BY pk`))
    .flat() as string[];
}

async function columnsOf(run: Run, table: string, text?: TableText): Promise<ColumnDescription[]> {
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
        default: initial === null ? undefined : defaultOf(defaultSql(initial), type),
        computed: computed && text ? keyword(text.expression(text.all("computed", name)[0])) : undefined,
      };
    },
  );
}

function deferrableIn(clause: Clause | undefined): ForeignKeyExtras["deferrable"] {
  const words = clause?.parts.map(({ text }) => text).join(" ") ?? "";
  const found = /(?<! not) deferrable(?: initially (\w+))?$/i.exec(words);
  return found ? (/^deferred$/i.test(found[1]) ? "DEFERRED" : "IMMEDIATE") : undefined;
}

async function foreignKeysOf(run: Run, table: string, text?: TableText): Promise<ForeignKeyDescription[]> {
  // A reference may spell its table and columns in another case than they were declared in.
  const rows = await run(spell`
    SELECT f.id, COALESCE(t.name, f."table"), f."from", f.on_delete,
      COALESCE((SELECT name FROM pragma_table_xinfo(f."table")
        WHERE name = f."to" COLLATE NOCASE OR f."to" IS NULL AND pk = f.seq + 1), f."to", 'id'), f.on_update
    FROM pragma_foreign_key_list(${value(table)}) f
    LEFT JOIN sqlite_schema t ON t.type = 'table' AND t.name = f."table" COLLATE NOCASE ORDER BY f.id DESC, f.seq`);
  return [...Map.groupBy(rows as string[][], ([id]) => id).values()].map((parts) => {
    const columns = parts.map((part) => part[2]);
    const clause = text?.all("foreign").find((item) => declares(item, columns, parts[0][1]));
    // A name that Rex made stays in the text when its table or column is renamed.
    const given = /_(fkey|[\da-f]{8})$/.test(clause?.name ?? "") ? undefined : clause?.name;
    return {
      name: given ?? foreignKeyName(table, columns),
      columns,
      target: { name: parts[0][1] },
      targetColumns: parts.map((part) => part[4]),
      onDelete: REFERENTIAL_ACTIONS.find((action) => action === parts[0][3]) ?? "NO ACTION",
      ...extrasOf({
        onUpdate: UPDATE_ACTIONS.find((action) => action === parts[0][5]),
        deferrable: deferrableIn(clause),
      }),
    };
  });
}

/** The column behind a key that Rex made for a timestamp. */
export function instantIn(key: string): string | undefined {
  const quoted = /^julianday\(("(?:[^"]|"")+"), 'auto'\)$/.exec(key)?.[1];
  return quoted && unquote(quoted);
}

/** An index on an expression is left out. */
async function indexesOf(run: Run, text: TableText): Promise<IndexDescription[]> {
  const rows = await run(spell`
    SELECT i.name, i."unique", s.sql, (SELECT json_group_array(name ORDER BY seqno) FROM pragma_index_info(i.name))
    FROM pragma_index_list(${value(text.name)}) i LEFT JOIN sqlite_schema s ON s.name = i.name AND s.type = 'index'
    WHERE i.origin <> 'pk' ORDER BY i.name`) as [string, number, string | null, string][];
  const taken = new Set(rows.map(([name]) => name));
  return rows.flatMap(([stored, unique, sql, names]): IndexDescription[] => {
    const { keys = [], where } = sql === null ? {} : parseIndex(sql);
    const columns = (JSON.parse(names) as (string | null)[]).map((name, i) => name ?? instantIn(keys[i].text));
    if (!columns.every((name) => name !== undefined)) return [];
    // The name that SQLite gives a UNIQUE constraint changes when another is dropped, and no new index may have it.
    const usual = generatedName(text.name, ...columns, "key");
    const name = sql === null && !taken.has(usual) ? usual : stored;
    taken.add(name);
    const nearest = placeholderMetric(where?.text);
    if (nearest) return [{ name, columns, unique: false, nearest }];
    return [{ name, columns, unique: unique === 1, where: where && keyword(text.standalone(where.text)) }];
  });
}

export async function introspect(run: Run, only?: TableName): Promise<TableDescription[]> {
  const wanted = only
    ? spell`l.name = ${value(only.name)} COLLATE NOCASE`
    : keyword(`l.type = 'table' AND l.name NOT GLOB 'sqlite_*' AND l.name NOT GLOB ${SEARCH_OBJECTS}`);
  const found = await run(spell`SELECT l.name, s.sql FROM pragma_table_list l
    JOIN sqlite_schema s ON s.name = l.name AND s.type <> 'trigger' WHERE l.schema = 'main' AND ${wanted} ORDER BY 1`);
  const tables: TableDescription[] = [];
  for (const [name, sql] of found as string[][]) {
    // A view and a virtual table have no definitions to read.
    const text = /^CREATE TABLE/i.test(sql) ? new TableText(name, sql) : undefined;
    tables.push({
      name,
      columns: await columnsOf(run, name, text),
      primaryKey: await primaryKeyOf(run, name),
      foreignKeys: await foreignKeysOf(run, name, text),
      indexes: text ? [...await indexesOf(run, text), ...await readSearch(run, name)] : [],
      checks: [...text?.checks ?? []].map(([name, clause]) => ({ name, condition: keyword(text!.expression(clause)) })),
    });
  }
  return tables;
}
