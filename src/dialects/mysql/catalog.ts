/** The rows of information_schema. Each view is read by itself, since MariaDB opens every table to join two. */
import type { Run } from "../../sql/dialect.ts";
import { keyword, spell, value } from "../../sql/expressions.ts";
import type { ForeignKeyDescription, ReferentialAction } from "../../sql/table.ts";

export type CatalogRow<Field extends string> = Readonly<Record<Field | "table_name", string>>;

interface Listing<Field extends string> {
  readonly view: string;
  readonly fields: readonly Field[];
  readonly order: string;
  /** The view's column that names the database. */
  readonly schema?: string;
}

/** A view's rows for one table or for all, with every value as text and NULL as it is. */
export async function listing<const Field extends string>(
  run: Run,
  { view, fields, order, schema = "table_schema" }: Listing<Field>,
  table?: string,
): Promise<CatalogRow<Field>[]> {
  const names = ["table_name", ...fields];
  const texts = names.map((name) => `CONVERT(${name} USING utf8mb4)`).join(", ");
  const rows = await run(spell`SELECT ${keyword(`${texts} FROM information_schema.${view}`)}
    WHERE ${keyword(schema)} = DATABASE()${table === undefined ? spell`` : spell` AND table_name = ${value(table)}`}
    ORDER BY ${keyword(order)}`);
  return rows.map((row) => Object.fromEntries(names.map((name, i) => [name, row[i]])) as CatalogRow<Field>);
}

const COLUMNS = {
  view: "columns",
  fields: [
    "column_name",
    "column_type",
    "is_nullable",
    "column_default",
    "extra",
    "generation_expression",
    "collation_name",
    "column_key",
  ],
  order: "ordinal_position",
} as const;

export type ColumnRow = CatalogRow<typeof COLUMNS.fields[number]>;

export function columnRows(run: Run, table?: string): Promise<ColumnRow[]> {
  return listing(run, COLUMNS, table);
}

export interface TableForeignKey extends ForeignKeyDescription {
  readonly table: string;
}

/** The foreign keys within this database, in the order of their names. */
export async function foreignKeys(run: Run, table?: string): Promise<TableForeignKey[]> {
  const rules = await listing(run, {
    view: "referential_constraints",
    fields: ["constraint_name", "delete_rule", "update_rule", "constraint_schema", "unique_constraint_schema"],
    order: "constraint_name",
    schema: "constraint_schema",
  }, table);
  if (rules.length === 0) return [];
  const parts = await listing(run, {
    view: "key_column_usage",
    fields: ["constraint_name", "column_name", "referenced_table_name", "referenced_column_name"],
    order: "ordinal_position",
  }, table);
  const id = (row: CatalogRow<"constraint_name">): string => `${row.table_name}\0${row.constraint_name}`;
  const byKey = Map.groupBy(parts.filter((part) => part.referenced_table_name !== null), id);
  return rules.flatMap((rule) => {
    const own = byKey.get(id(rule));
    return !own || rule.unique_constraint_schema !== rule.constraint_schema ? [] : {
      table: rule.table_name,
      name: rule.constraint_name,
      columns: own.map((part) => part.column_name),
      target: { name: own[0].referenced_table_name },
      targetColumns: own.map((part) => part.referenced_column_name),
      onDelete: rule.delete_rule === "SET DEFAULT" ? "NO ACTION" : rule.delete_rule as ReferentialAction,
      // The other rules all mean the same here, and a key without one is listed with either.
      ...(rule.update_rule === "CASCADE" || rule.update_rule === "SET NULL") && { onUpdate: rule.update_rule },
    };
  });
}
