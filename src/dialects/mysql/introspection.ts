import { Buffer } from "node:buffer";
import type { Run, Values } from "../../sql/dialect.ts";
import { keyword } from "../../sql/expressions.ts";
import { unquoteString } from "../../sql/stored_text.ts";
import type { ColumnDefault, ColumnDescription, IndexDescription, TableDescription } from "../../sql/table.ts";
import type { TableName } from "../../sql/tree.ts";
import { isTimeType, type ValueType } from "../../sql/value_type.ts";
import { literalDefault, plainLiteral } from "../shared_introspection.ts";
import { type CatalogRow, type ColumnRow, columnRows, foreignKeys, listing } from "./catalog.ts";
import { STATE_TABLE } from "./change_log.ts";
import { parseDeclaredType } from "./column_types.ts";
import { asSql, type CheckRow, exactRows } from "./exact_catalog.ts";
import { flagCondition, isHelperColumn, isStandIn } from "./indexes.ts";
import type { Server } from "./server.ts";
import { namesIn } from "./shown_table.ts";
import { quote } from "./spelling.ts";

type IndexRow = CatalogRow<"index_name" | "column_name" | "non_unique" | "index_type" | "index_comment">;

export const NOW = /^(current_timestamp|now|utc_(timestamp|date|time)|cur(date|time))(\(\d?\))?$/i;

function storedLiteral(sql: string, { type }: ValueType): unknown {
  const text = /^(?:_\w+)?('(?:[^'\\]|''|\\.)*')$/s.exec(sql)?.[1];
  if (text) return unquoteString(text, true);
  const hex = /^(?:X'|0x)([\da-f]*)'?$/i.exec(sql)?.[1];
  if (hex !== undefined) return type === "bytes" ? Buffer.from(hex, "hex") : Buffer.from(hex, "hex").toString();
  if (/^b'[01]+'$/.test(sql)) return String(BigInt(`0b${sql.slice(2, -1)}`));
  return plainLiteral(sql.replace(/^-\((.*)\)$/, "-$1"));
}

function defaultOf(sql: string | null, type: ValueType, values: Values): ColumnDefault | undefined {
  if (sql === null || sql === "NULL") return undefined;
  if (isTimeType(type) && NOW.test(sql)) return { kind: "now" };
  return literalDefault(sql, storedLiteral(sql, type), type, values.codec(type));
}

/** MariaDB's JSON is text with this check. */
function isJsonCheck(check: CheckRow, row: ColumnRow): boolean {
  return row.column_type === "longtext" && check.check_clause === `json_valid(${quote(row.column_name)})`;
}

function columnOf(row: ColumnRow, checks: readonly CheckRow[], server: Server, values: Values): ColumnDescription {
  const declared = checks.some((check) => isJsonCheck(check, row)) ? "json" : row.column_type;
  const type = parseDeclaredType(declared, row.collation_name === server.collation);
  return {
    ...type,
    name: row.column_name,
    nullable: row.is_nullable === "YES",
    identity: row.extra.includes("auto_increment"),
    default: defaultOf(row.column_default, type, values),
    computed: row.generation_expression ? keyword(row.generation_expression) : undefined,
  };
}

async function checkRows(run: Run, server: Server, table?: string): Promise<CheckRow[]> {
  const view = server.catalogHoldsSql
    ? "check_constraints"
    : "check_constraints JOIN information_schema.table_constraints USING (constraint_schema, constraint_name)";
  const fields = ["constraint_name", "check_clause", ...server.catalogHoldsSql ? [] : ["constraint_type"]];
  const rows = await listing(run, { view, fields, order: "constraint_name", schema: "constraint_schema" }, table);
  return rows.filter((row) => (row.constraint_type ?? "CHECK") === "CHECK") as CheckRow[];
}

function indexesOf(parts: readonly IndexRow[], columns: readonly ColumnRow[]): IndexDescription[] {
  const expressionOf = (name: string): string => columns.find((row) => row.column_name === name)!.generation_expression;
  return [...Map.groupBy(parts, (part) => part.index_name)].flatMap(([name, own]): IndexDescription | [] => {
    const names = own.map((part) => part.column_name);
    if (names.includes(null!)) return [];
    const indexed = names.flatMap((item) =>
      isStandIn(item) ? namesIn(expressionOf(item))[0] : isHelperColumn(item) ? [] : item
    );
    if (own[0].index_type === "FULLTEXT" && names.every(isHelperColumn)) {
      const search = own[0].index_comment ? { language: own[0].index_comment } : {};
      return { name, columns: indexed, unique: false, search };
    }
    if (!/^(BTREE|HASH)$/.test(own[0].index_type)) return [];
    const [where] = names.filter(isHelperColumn).flatMap((item) => flagCondition(expressionOf(item)) ?? []);
    return { name, columns: indexed, unique: own[0].non_unique === "0", where: where ? keyword(where) : undefined };
  });
}

export async function introspect(
  run: Run,
  server: Server,
  values: Values,
  only?: TableName,
): Promise<TableDescription[]> {
  const tables = (await listing(run, { view: "tables", fields: ["table_type"], order: "table_name" }, only?.name))
    .filter((row) =>
      only || (/^(BASE TABLE|SYSTEM VERSIONED)$/.test(row.table_type) && row.table_name !== STATE_TABLE)
    );
  if (tables.length === 0) return [];
  const byTable = <Row extends CatalogRow<never>>(rows: Row[]): Map<string, Row[]> =>
    Map.groupBy(rows, (row) => row.table_name);
  const allColumns = byTable(await columnRows(run, only?.name));
  const allChecks = byTable(await checkRows(run, server, only?.name));
  const allKeys = Map.groupBy(await foreignKeys(run, only?.name), (key) => key.table);
  const allParts = byTable(
    await listing(run, {
      view: "statistics",
      fields: ["index_name", "column_name", "non_unique", "index_type", "index_comment"],
      order: "index_name, seq_in_index",
    }, only?.name),
  );
  return await Array.fromAsync(tables, async ({ table_name: name, table_type: kind }) => {
    const listed = asSql({ columns: allColumns.get(name) ?? [], checks: allChecks.get(name) ?? [] }, server);
    const { columns, checks } = kind === "VIEW" ? listed : await exactRows(run, server, name, listed);
    const indexes = indexesOf(allParts.get(name) ?? [], columns);
    const position = (column: string): number => columns.findIndex((row) => row.column_name === column);
    const keys = (allKeys.get(name) ?? []).map(({ table: _, ...key }) => key)
      .sort((a, b) => position(a.columns[0]) - position(b.columns[0]));
    return {
      name,
      columns: columns.filter((row) => !isHelperColumn(row.column_name))
        .map((row) => columnOf(row, checks, server, values)),
      primaryKey: indexes.find((index) => index.name === "PRIMARY")?.columns ?? [],
      foreignKeys: keys,
      // The server gives a foreign key an index of the same name, where none serves it.
      indexes: indexes.filter((index) =>
        index.name !== "PRIMARY" && (index.unique || !keys.some((key) => key.name === index.name))
      ),
      checks: checks.filter((check) => !columns.some((row) => isJsonCheck(check, row))).map((check) => ({
        name: check.constraint_name,
        condition: keyword(check.check_clause),
      })),
    };
  });
}
