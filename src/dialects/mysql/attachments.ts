import type { Attachment } from "../../sql/catalog.ts";
import type { Run } from "../../sql/dialect.ts";
import { listing } from "./catalog.ts";
import type { Server } from "./server.ts";
import { namesIn, showTable } from "./shown_table.ts";
import { userTriggers } from "./triggers.ts";
import { withoutDatabase } from "./views.ts";

/** Only SHOW CREATE TABLE gives the columns of an expression on every server. */
async function indexes(run: Run, server: Server): Promise<Attachment[]> {
  const fields = ["index_name", "column_name", "index_type"] as const;
  const parts = (await listing(run, { view: "statistics", fields, order: "table_name" }))
    .filter((part) => part.column_name === null || !/^(BTREE|HASH)$/.test(part.index_type));
  const found: Attachment[] = [];
  for (const [table, own] of Map.groupBy(parts, (part) => part.table_name)) {
    for (const { name, parts } of (await showTable(run, server, table)).indexes) {
      if (!own.some((part) => part.index_name === name)) continue;
      found.push({ kind: "index", name, table: { name: table }, text: "", columns: namesIn(parts.join()) });
    }
  }
  return found;
}

export async function attachments(run: Run, server: Server): Promise<Attachment[]> {
  const views = await listing(run, { view: "views", fields: ["table_schema", "view_definition"], order: "table_name" });
  const triggers = await userTriggers(run);
  return [
    ...await indexes(run, server),
    ...triggers.map(({ name, table, body }): Attachment => ({
      kind: "trigger",
      name,
      table: { name: table },
      text: body,
    })),
    ...views.map(({ table_name: name, table_schema: database, view_definition: query }): Attachment => ({
      kind: "view",
      name,
      table: { name },
      text: withoutDatabase(query ?? "", database),
    })),
  ];
}
