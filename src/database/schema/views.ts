/** Creating and dropping views. */
import { MigrationError } from "../../errors/errors.ts";
import { checkOptions } from "../../errors/hints.ts";
import { createSchemas } from "../../sql/ddl.ts";
import { keyword, spell, tableRef } from "../../sql/expressions.ts";
import type { Sql } from "../../sql/sql.ts";
import { inlined } from "../../sql/standard_spelling.ts";
import { type TableDescription, tableLabel } from "../../sql/table.ts";
import { checkLists, conditionOf, describeIndex, type IndexDefinition, refusing } from "../../sql/table_definition.ts";
import type { TableName } from "../../sql/tree.ts";
import { nothingOf } from "./ledger.ts";
import type { Workshop } from "./workshop.ts";

/** The options of `createView`. */
export interface ViewOptions {
  /** Stores the rows, where the database can. Elsewhere it is a plain view, without the indexes. */
  readonly materialized?: boolean;
  readonly indexes?: readonly IndexDefinition[];
  /** Hands the view over to the models, so that a generated migration may replace or drop it. */
  readonly adopt?: boolean;
}

export function describeView(name: TableName, select: Sql, options: ViewOptions): TableDescription {
  checkOptions("createView", options, ["materialized", "indexes", "adopt"], MigrationError);
  const [{ materialized, indexes = [] }, refuse] = [options, refusing(`the view ${tableLabel(name)}`)];
  checkLists({ indexes }, refuse);
  if (indexes.length > 0 && !materialized) throw refuse("only a materialized view can have indexes");
  return {
    ...nothingOf(name),
    indexes: indexes.map((index) => describeIndex(name.name, index, refuse)),
    view: { query: conditionOf(select, refuse, "its query"), materialized: materialized || undefined },
  };
}

function isStored({ adapter }: Workshop, materialized: boolean | undefined): boolean {
  return Boolean(materialized && adapter.dialect.supports.materializedViews);
}

export async function createView(shop: Workshop, view: TableDescription, adopt?: boolean): Promise<void> {
  const stored = isStored(shop, view.view!.materialized);
  await shop.send([
    ...createSchemas([view], shop.adapter.dialect),
    spell`CREATE ${keyword(stored ? "MATERIALIZED " : "")}VIEW ${tableRef(view)} AS ${inlined(view.view!.query!)}`,
    ...stored ? view.indexes.flatMap((index) => shop.adapter.dialect.ddl.createIndex(view, index)) : [],
  ]);
  await shop.created(view, adopt);
}

export function dropView(shop: Workshop, name: TableName, materialized: boolean | undefined): Promise<void> {
  const kind = keyword(isStored(shop, materialized) ? "MATERIALIZED VIEW" : "VIEW");
  return shop.drop(name, spell`DROP ${kind} ${tableRef(name)}`);
}
