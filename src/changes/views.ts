/** A view has no triggers. Its changes are those of the tables behind it, and its refreshes. */
import type { Adapter } from "../database/adapter.ts";
import { appendEntry, captureOf } from "../database/capture_log.ts";
import { chooseAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { hasFormat } from "../database/own_tables.ts";
import { ConfigError, QueryError } from "../errors/errors.ts";
import { metaOf, type TableMeta } from "../model/metadata.ts";
import { hasKnownSources, isMaterialized, sourcesOf } from "../model/views.ts";
import type { ModelClass } from "../query/types.ts";
import { reads } from "../sql/attachments.ts";
import { keyword, spell, tableRef } from "../sql/expressions.ts";
import { tableLabel } from "../sql/table.ts";

export function assertHasFeed({ name, options }: TableMeta): void {
  if (options.view) throw new QueryError(`${name} is a view, whose rows' changes are not logged. Use a live query.`);
}

/** The schema version at which each view was last found to hide no table. */
const checked = new WeakMap<object, WeakMap<TableMeta, number>>();

/** Throws if the stored view reads a table that Rex does not know to be behind it, since its result would go stale. */
export async function checkSources({ database, dialect, rows }: Adapter, view: TableMeta): Promise<void> {
  const [versions, version] = [checked.getOrInsertComputed(database, () => new WeakMap()), database.schemaVersion];
  if (versions.get(view) === version || isMaterialized(view, dialect)) return;
  const refuse = (problem: string): Error => new ConfigError(`Cannot follow the view ${view.name}: ${problem}.`);
  const FIX = "list the models behind it in @Model({ dependsOn: () => [...] })";
  if (!hasKnownSources(view)) throw refuse(`it is made by hand, so ${FIX}`);
  const names = [view, ...sourcesOf(view, dialect).tables].map(({ table }) => table.name.toLowerCase());
  const stored = (await dialect.catalog.attachments(rows))
    .filter(({ kind, name }) => kind === "view" && name.toLowerCase() === names[0]);
  const unseen = [...await dialect.introspect(rows), ...await dialect.catalog.views(rows)].find((table) =>
    !names.includes(table.name.toLowerCase()) && stored.some((item) => reads(item, table, dialect))
  );
  if (unseen) {
    const fix = view.options.view === true ? FIX : "declare a model for that, which need not be served";
    throw refuse(`it reads ${tableLabel(unseen)}, so ${fix}`);
  }
  versions.set(view, version);
}

/**
 * Computes a materialized view again, and updates the live queries on it. Where the database has no materialized
 * views, the view is a plain one and always current, and this does nothing.
 */
export async function refreshView(model: ModelClass, adapter?: DatabaseAdapter): Promise<void> {
  const [view, chosen] = [metaOf(model), chooseAdapter(adapter)];
  if (!view.options.materialized) {
    throw new QueryError(`Cannot refresh ${view.name}: it is not a view with materialized: true.`);
  }
  if (!isMaterialized(view, chosen.dialect)) return;
  // With the unique index that Rex gives the key, readers need not wait.
  const manner = keyword(view.key.length > 0 && view.options.view !== true ? "CONCURRENTLY " : "");
  await chosen.atomically(async (tx) => {
    await tx.run(spell`REFRESH MATERIALIZED VIEW ${manner}${tableRef(view.table)}`);
    if (await hasFormat(tx, "changes")) await appendEntry(tx, captureOf(tx).loggedName(view.table), "reset");
  });
}
