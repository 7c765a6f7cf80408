/** A table as the catalog has it, made more exact by what the ledger knows. */
import { MigrationError } from "../../errors/errors.ts";
import { quoted, suggest } from "../../errors/hints.ts";
import { columnType, enumCheck } from "../../sql/ddl.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { foldEnums } from "../../sql/enums.ts";
import { type ColumnDescription, type TableDescription, tableLabel } from "../../sql/table.ts";
import type { TableName } from "../../sql/tree.ts";
import { typeOf } from "../../sql/value_type.ts";
import type { Owned } from "./ledger.ts";

export interface StoredColumn extends ColumnDescription {
  /** Its type is the one that was declared, down to what this database ignores. */
  readonly exact?: boolean;
}

export interface StoredTable extends TableDescription {
  readonly columns: readonly StoredColumn[];
}

export function partOf<T extends { readonly name: string }>(
  table: TableName,
  kind: string,
  parts: readonly T[],
  name: string,
): T {
  const found = parts.find((part) => part.name === name);
  if (found) return found;
  const hint = suggest(`${name}`, parts.map((part) => part.name));
  throw new MigrationError(`${tableLabel(table)} has no ${kind} ${quoted(name)}. ${hint}`);
}

/** The choices that a check holds the column to, in a form that can be compared. */
export function checkedChoices(column: ColumnDescription, dialect: Dialect): string {
  return enumCheck("", column, dialect).length > 0 ? JSON.stringify([...new Set(column.values)].sort()) : "";
}

/** Whether this database keeps the two types in the very same way. */
export function storedAlike(a: ColumnDescription, b: ColumnDescription, dialect: Dialect): boolean {
  const spelled = (column: ColumnDescription): string => columnType({ ...column, identity: a.identity }, dialect);
  return spelled(a) === spelled(b) && checkedChoices(a, dialect) === checkedChoices(b, dialect);
}

export function refineTypes(found: TableDescription, owned: Owned | undefined, dialect: Dialect): StoredTable {
  const table = foldEnums(found, dialect);
  const columns = table.columns.map((column) => {
    const declared = owned?.columns.find(({ name, adopted }) => name === column.name && !adopted);
    if (!declared || !storedAlike(column, declared, dialect)) return column;
    // A native enum's choices belong to its type, which another table may have changed.
    return { ...column, ...typeOf(declared), values: column.values ?? declared.values, exact: true };
  });
  return { ...table, columns };
}
