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
import { type CheckRow, exactRows } from "./exact_catalog.ts";
import { flagCondition, isHelperColumn } from "./indexes.ts";
import type { Server } from "./server.ts";
import { namesIn } from "./shown_table.ts";
import { quote } from "./spelling.ts";
import { literal } from "./values.ts";

type IndexRow = CatalogRow<"index_name" | "column_name" | "non_unique" | "index_type" | "index_comment">;

export const NOW = /^(current_timestamp|now|utc_(timestamp|date|time)|cur(date|time))(\(\d?\))?$/i;

/** MySQL escapes an expression once more, as if it stood in a string. */
function expressionOf(printed: string, server: Server): string {
  return server.catalogHoldsSql ? printed : printed.replace(/\\(['\\])/g, "$1");
}

function defaultSql({ column_default: printed, extra }: ColumnRow, server: Server): string {
  if (printed === null) return "NULL";
  if (server.catalogHoldsSql || extra.includes("DEFAULT_GENERATED")) return expressionOf(printed, server);
  return /^b'[01]+'$/.test(printed) ? printed : literal(printed);
}

function storedLiteral(sql: string): unknown {
  const text = /^(?:_\w+)?('(?:[^'\\]|''|\\.)*')$/s.exec(sql)?.[1];
  if (text) return unquoteString(text, true);
  const hex = /^(?:X'|0x)([\da-f]*)'?$/i.exec(sql)?.[1];
  if (hex !== undefined) return Buffer.from(hex, "hex");
  if (/^b'[01]+'$/.test(sql)) return String(BigInt(`0b${sql.slice(2, -1)}`));
  return plainLiteral(sql.replace(/^-\((.*)\)$/, "-$1"));
}

function defaultOf(sql: string, type: ValueType, values: Values): ColumnDefault | undefined {
  if (sql === "NULL") return undefined;
  if (isTimeType(type) && NOW.test(sql)) return { kind: "now" };
  return literalDefault(sql, storedLiteral(sql), type, values.codec(type));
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
    default: defaultOf(defaultSql(row, server), type, values),
    computed: row.generation_expression ? keyword(expressionOf(row.generation_expression, server)) : undefined,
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

function indexesOf(parts: readonly IndexRow[], columns: readonly ColumnRow[], server: Server): IndexDescription[] {
  return [...Map.groupBy(parts, (part) => part.index_name)].flatMap(([name, own]): IndexDescription | [] => {
    const names = own.map((part) => part.column_name);
    if (own[0].index_type === "FULLTEXT" && names.every(isHelperColumn)) {
      const copies = names.map((item) => columns.find((row) => row.column_name === item)!);
      const search = own[0].index_comment ? { language: own[0].index_comment } : {};
      const copied = copies.map((row) => namesIn(expressionOf(row.generation_expression, server))[0]);
      return { name, columns: copied, unique: false, search };
    }
    if (names.includes(null!) || !/^(BTREE|HASH)$/.test(own[0].index_type)) return [];
    const [where] = columns.filter((row) => isHelperColumn(row.column_name) && names.includes(row.column_name))
      .flatMap((row) => flagCondition(expressionOf(row.generation_expression, server)) ?? []);
    const unique = own[0].non_unique === "0";
    return {
      name,
      columns: names.filter((item) => !isHelperColumn(item)),
      unique,
      where: where ? keyword(where) : undefined,
    };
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
    const listed = [allColumns.get(name) ?? [], allChecks.get(name) ?? []] as const;
    const [columns, checks] = server.catalogHoldsSql && kind !== "VIEW"
      ? await exactRows(run, name, ...listed)
      : listed;
    const indexes = indexesOf(allParts.get(name) ?? [], columns, server);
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
        condition: keyword(expressionOf(check.check_clause, server)),
      })),
    };
  });
}
