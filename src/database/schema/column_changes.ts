/** The changes to columns and keys that need more than one alteration, or a look at the rows. */
import { MigrationError } from "../../errors/errors.ts";
import { kindOf, quoted } from "../../errors/hints.ts";
import { describeDefault } from "../../sql/column_definition.ts";
import { defaultClause } from "../../sql/ddl.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { column, keyword, spell, tableRef } from "../../sql/expressions.ts";
import { type ColumnDescription, sameList, tableLabel } from "../../sql/table.ts";
import { refusing } from "../../sql/table_definition.ts";
import type { Expr, TableName } from "../../sql/tree.ts";
import { typeOf } from "../../sql/value_type.ts";
import { partOf, storedAlike, type StoredTable } from "./stored_tables.ts";
import type { Workshop } from "./workshop.ts";

function fillOf(table: TableName, of: ColumnDescription, given: unknown, dialect: Dialect): Expr | undefined {
  const initial = describeDefault(given, of, refusing(`the fill of ${tableLabel(table)}.${of.name}`), "it");
  return initial && keyword(defaultClause({ ...of, default: initial }, dialect)!);
}

export async function addColumn(
  shop: Workshop,
  table: StoredTable,
  added: ColumnDescription,
  given: unknown,
): Promise<void> {
  const refuse = refusing(`${tableLabel(table)}.${added.name}`);
  if (table.columns.some(({ name }) => name === added.name)) {
    throw refuse("it exists already. Change it with alterColumn");
  }
  if (added.identity && table.primaryKey.length > 0) {
    throw refuse("a generated column must be the whole primary key. Drop the old key with setPrimaryKey(table, [])");
  }
  const fill = fillOf(table, added, given, shop.adapter.dialect);
  if (fill && (added.identity || added.computed)) throw refuse("the database gives it its values, so it takes no fill");
  if (!fill) await shop.assertCanAdd(table, added);
  await shop.alter(table, { kind: "addColumn", column: added, fill });
}

export async function setPrimaryKey(
  shop: Workshop,
  table: StoredTable,
  columns: readonly string[],
): Promise<StoredTable> {
  const refuse = refusing(`the primary key of ${tableLabel(table)}`);
  if (!Array.isArray(columns)) throw refuse(`it must be a list of columns, not ${kindOf(columns)}`);
  if (sameList(columns, table.primaryKey)) return table;
  const nullable = columns.find((name) => partOf(table, "column", table.columns, name).nullable);
  if (nullable) throw refuse(`${quoted(nullable)} is nullable. Make it NOT NULL with alterColumn first`);
  const from = table.columns.find((item) => item.identity);
  const plain = from ? await shop.alter(table, { kind: "alterColumn", from, to: { ...from, identity: false } }) : table;
  return await shop.alter(plain, { kind: "setPrimaryKey", columns });
}

export async function dropColumn(shop: Workshop, table: StoredTable, name: string): Promise<void> {
  partOf(table, "column", table.columns, name);
  if (table.columns.length === 1) {
    throw new MigrationError(
      `Cannot drop ${quoted(name)}: it is the only column of ${
        tableLabel(table)
      }. Add another first, or drop the table.`,
    );
  }
  const keyless = table.primaryKey.includes(name) ? await setPrimaryKey(shop, table, []) : table;
  await shop.alter(keyless, { kind: "dropColumn", column: partOf(table, "column", keyless.columns, name) });
}

export async function alterColumn(
  shop: Workshop,
  table: StoredTable,
  to: ColumnDescription,
  given: unknown,
  online: boolean,
): Promise<void> {
  const { dialect } = shop.adapter;
  const refuse = refusing(`${tableLabel(table)}.${to.name}`);
  if (to.computed) throw refuse("a computed column cannot be changed in place. Drop it, and add it again");
  if (to.identity && !sameList(table.primaryKey, [to.name])) {
    throw refuse("a generated column must be the whole primary key");
  }
  if (to.nullable && table.primaryKey.includes(to.name)) throw refuse("a primary key cannot be nullable");
  const stored = partOf(table, "column", table.columns, to.name);
  // The catalog cannot tell an array from JSON, say, and the column is then what it is said to be.
  const isGuess = !stored.exact && !stored.values && storedAlike(stored, to, dialect);
  const from = isGuess ? { ...stored, ...typeOf(to) } : stored;
  const fill = from.nullable ? fillOf(table, to, given, dialect) : undefined;
  await shop.assertFits(table, from, to, fill);
  if (!fill) return void await shop.alter(table, { kind: "alterColumn", from, to, online });
  // The fill has the new type, so the type changes first.
  const loose = { ...to, nullable: true };
  const typed = storedAlike(from, to, dialect)
    ? table
    : await shop.alter(table, { kind: "alterColumn", from, to: loose, online });
  await shop.send([spell`UPDATE ${tableRef(table)} SET ${column(to.name)} = ${fill} WHERE ${column(to.name)} IS NULL`]);
  const now = typed === table ? from : partOf(table, "column", typed.columns, to.name);
  await shop.alter(typed, { kind: "alterColumn", from: now, to, online });
}
