/** A database's tables and views, less the few things in them that no model can declare. */
import type { Adapter } from "../../database/adapter.ts";
import { columnType } from "../../sql/ddl.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { foldEnums } from "../../sql/enums.ts";
import {
  byteLength,
  type ColumnDescription,
  type ForeignKeyDescription,
  isOwnTable,
  MAX_NAME_BYTES,
  type TableDescription,
  tableLabel,
} from "../../sql/table.ts";
import { MAX_LENGTH, MAX_PRECISION } from "../../sql/value_type.ts";

export function isDeclarable(name: string): boolean {
  return name !== "" && byteLength(name) <= MAX_NAME_BYTES;
}

const BAD_NAME = `a name must have from 1 to ${MAX_NAME_BYTES} bytes`;

function tableProblem({ name, columns, primaryKey }: TableDescription): string | undefined {
  if (columns.length === 0) return "it has no column that can be read";
  const isNamed = [name, ...primaryKey].every(isDeclarable) && columns.some((column) => isDeclarable(column.name));
  return isNamed ? undefined : BAD_NAME;
}

function keyProblem(
  table: TableDescription,
  key: ForeignKeyDescription,
  target: TableDescription | undefined,
): string | undefined {
  if (!target) return `${tableLabel(key.target)} has no model`;
  if (!key.targetColumns.every((name) => target.columns.some((column) => column.name === name))) {
    return `${tableLabel(target)} lacks the column that it points at`;
  }
  if (![...key.columns, ...key.targetColumns].every(isDeclarable)) return BAD_NAME;
  const isRequired = table.columns.some(({ name, nullable }) => !nullable && key.columns.includes(name));
  return key.onDelete === "SET NULL" && isRequired ? "it would set a NOT NULL column to NULL" : undefined;
}

/** A model refuses sizes such as `CHAR(0)` and `DECIMAL(3,5)`, so only `native` says them. */
function withValidSize(column: ColumnDescription, dialect: Dialect): ColumnDescription {
  const { type, length = 1, precision = MAX_PRECISION, scale = 0 } = column;
  if (length >= 1 && length <= MAX_LENGTH && precision >= Math.max(scale, 1) && precision <= MAX_PRECISION) {
    return column;
  }
  const unsized = { length: undefined, precision: undefined, scale: undefined };
  const native = { [dialect.name]: columnType(column, dialect) };
  return { ...column, ...unsized, type: type === "varchar" ? "text" : type, native };
}

/** Tables come first, so that they have the first claim to a name. */
export async function declarableTables(
  { dialect, rows }: Adapter,
  warn: (text: string) => void,
): Promise<TableDescription[]> {
  const keeps = (subject: string, problem: string | undefined): boolean => {
    if (problem) warn(`${subject} is left out: ${problem}.`);
    return !problem;
  };
  const found = [...await dialect.introspect(rows), ...await dialect.catalog.views(rows)]
    .filter((table) => !isOwnTable(table) && keeps(tableLabel(table), tableProblem(table)))
    .map((table) => foldEnums(table, dialect));
  const byLabel = new Map(found.map((table) => [tableLabel(table), table]));
  return found.map((table) => {
    const label = tableLabel(table);
    const distinct = new Map(table.foreignKeys.map((key) => [JSON.stringify({ ...key, name: "" }), key]));
    return {
      ...table,
      columns: table.columns.filter(({ name }) => keeps(`${label}.${name}`, isDeclarable(name) ? undefined : BAD_NAME))
        .map((column) => withValidSize(column, dialect)),
      foreignKeys: [...distinct.values()].filter((key) =>
        keeps(
          `The foreign key of ${label} on ${key.columns.join(", ")}`,
          keyProblem(table, key, byLabel.get(tableLabel(key.target))),
        )
      ),
      indexes: table.indexes.filter(({ columns }) => !table.view && columns.every(isDeclarable)),
      checks: table.checks.filter(({ name }) => isDeclarable(name)),
    };
  });
}
