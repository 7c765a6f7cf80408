import type { Adapter } from "../database/adapter.ts";
import { captureOf } from "../database/capture_log.ts";
import { ConfigError } from "../errors/errors.ts";
import { ModelMeta, type TableMeta } from "../model/metadata.ts";
import { tableLabel } from "../sql/table.ts";
import { ensureCapture, HOW_TO_INSTALL } from "./capture.ts";
import { checkSources } from "./views.ts";

/** How soon Rex notices that another program has replaced a table, or changed a collation. */
export const RECHECK_MS = 5000;

/** What is reported for each thing that `keepCaptured` can do. */
export const MENDED = {
  installed: (tables: string): string => `Installed triggers that log the changes of ${tables} in rex_changes.`,
  repaired: (tables: string): string =>
    `Capture of ${tables} was missing, disabled or out of date, and is installed again. Readers get a reset.`,
  reset: (tables: string): string => `Changes of ${tables} may have got past the triggers. Readers get a reset.`,
};

/** A view has no rows of its own for a trigger to log. */
export function isCapturable({ options }: TableMeta): boolean {
  return options.sync !== false && !options.view;
}

export function assertCapturable(table: TableMeta): void {
  if (isCapturable(table)) return;
  const reason = table.options.sync === false
    ? "it has sync: false"
    : "it is a view, whose changes are not logged. Use a live query";
  throw new ConfigError(`Cannot follow the changes of ${table.name}: ${reason}.`);
}

/** For what a live query reads, which may be a view. */
export function assertWatchable(table: TableMeta): void {
  if (!table.options.view || table.options.sync === false) assertCapturable(table);
}

/** The model's table, and the join tables without a model that link it to others which are captured. */
export function tablesOf(model: ModelMeta): TableMeta[] {
  if (!isCapturable(model)) return [];
  const joins = [...model.relations.values()].filter(({ link, target }) => link === "junction" && isCapturable(target));
  return [model, ...joins.map(({ hops }) => hops[0].table).filter((table) => !(table instanceof ModelMeta))];
}

/** Throws unless the table is captured afterwards. Gives what had to be done for that. */
export async function keepCaptured(
  adapter: Adapter,
  meta: TableMeta,
  install: boolean,
): Promise<"nothing" | keyof typeof MENDED> {
  const { table } = meta;
  if (meta.options.view) return await checkSources(adapter, meta).then(() => "nothing");
  const state = await ensureCapture(adapter, table, install);
  if (state === "current") return "nothing";
  if (state === "interrupted") return "reset";
  const label = tableLabel(table);
  if (state === "no table") {
    throw new ConfigError(`The table ${label} does not exist. Run your migrations, or syncSchema.`);
  }
  if (install) return state === "absent" ? "installed" : "repaired";
  const blindSpot = state === "absent" && adapter.dialect.capture?.blindSpot;
  const ways = blindSpot ? `${HOW_TO_INSTALL} ${blindSpot}` : HOW_TO_INSTALL;
  throw new ConfigError(`Capture of ${label} is ${state}, and "install" is false. ${ways}`);
}

export async function exactColumnsOf(
  adapter: Adapter,
  { table, fields, options }: TableMeta,
): Promise<ReadonlySet<string>> {
  if (options.view) return new Set();
  const names = fields.map(({ column }) => column.name);
  return new Set(await captureOf(adapter).exactColumns(adapter.rows, table, names));
}
