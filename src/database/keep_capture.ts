import { changesSchema, type ScriptStatement } from "../sql/script.ts";
import { isOwnTable, tableLabel } from "../sql/table.ts";
import type { TableName } from "../sql/tree.ts";
import type { Adapter } from "./adapter.ts";
import { captureOf, createLog, hasUnseenChanges, installPatiently, vouchFor } from "./capture_log.ts";
import type { Database } from "./database.ts";
import { hasOwnTable } from "./own_tables.ts";
import { countRows } from "./schema/row_checks.ts";

/** Decides how, and whether, one statement of a schema change runs. */
export type Step = <R>(statement: ScriptStatement, run: () => Promise<R>) => Promise<R>;

/** The tables that have capture, whichever process installed it. */
export async function capturedTables(adapter: Adapter): Promise<TableName[]> {
  const { dialect, rows } = adapter;
  if (!dialect.capture || !await hasOwnTable(adapter, "changes")) return [];
  const captured: TableName[] = [];
  for (const { schema, name } of await dialect.introspect(rows)) {
    const table = { schema, name };
    if (!isOwnTable(table) && await dialect.capture.state(rows, table) !== "absent") captured.push(table);
  }
  return captured;
}

/** Counts the builder's calls that change which tables are captured, so that a migration under way looks again. */
const choices = new WeakMap<Database, number>();

export async function chooseCapture(locked: Adapter, table: TableName, wanted: boolean): Promise<void> {
  choices.set(locked.database, (choices.get(locked.database) ?? 0) + 1);
  if (!wanted) return await captureOf(locked).remove(locked.rows, table);
  await createLog(locked);
  await renewCapture(locked, [table]);
}

/** Brings triggers up to date with their tables. Nothing is known of how they came to differ, so readers reset. */
export async function renewCapture(locked: Adapter, tables: readonly TableName[]): Promise<void> {
  for (const table of tables) {
    const state = await captureOf(locked).state(locked.rows, table);
    if (state === "no table") await captureOf(locked).remove(locked.rows, table);
    else if (state !== "current") await installPatiently(locked, table, true);
  }
}

function movesTable({ head, text }: ScriptStatement): boolean {
  return head.startsWith("rename ") ||
    /\b(?:rename\s+(?!column\b|index\b|key\b|constraint\b)(?!\S+\s+to\b)|set\s+schema\b)/i.test(text);
}

/** Triggers are lifted for one statement only, so that the rows which a migration writes are logged like any others. */
class Keeper {
  #captured: TableName[] = [];
  #choices?: number;
  /** The tables that were there, with working triggers, before this statement. */
  readonly #intact = new Set<TableName>();
  /** How many rows a dropped table had, where dropping it may be part of a rebuild. */
  readonly #dropped = new Map<TableName, number>();

  constructor(readonly locked: Adapter) {}

  async load(): Promise<void> {
    const { locked } = this;
    this.#choices = choices.get(locked.database);
    this.#captured = await capturedTables(locked);
    for (const table of this.#captured) {
      if (await captureOf(locked).state(locked.rows, table) === "current") this.#intact.add(table);
    }
  }

  readonly step: Step = async (statement, run) => {
    if (!changesSchema(statement)) return await run();
    const { locked } = this;
    if (this.#choices !== choices.get(locked.database)) await this.load();
    if (this.#captured.length === 0) return await run();
    const [capture, { transactionalDdl }] = [captureOf(locked), locked.dialect.supports];
    const moves = movesTable(statement);
    const alters = capture.namesColumns && statement.head.startsWith("alter ") && !moves;
    const mayRebuild = capture.namesColumns && transactionalDdl && statement.head.startsWith("drop table");
    const named = this.#captured.filter(({ name }) => statement.text.toLowerCase().includes(name.toLowerCase()));
    for (const table of this.#captured.filter((item) => this.#intact.has(item))) {
      if (await hasUnseenChanges(locked, table)) await vouchFor(locked, table, true);
      if (mayRebuild && named.includes(table)) this.#dropped.set(table, await countRows(locked, table));
    }
    // Without a transaction around it, lifting would let other programs write unseen.
    for (const table of alters && transactionalDdl ? this.#captured : []) await capture.remove(locked.rows, table);
    const result = await run();
    if (moves) {
      // A renamed table takes its triggers along. It goes first, to free their names for a table that takes its place.
      const labels = new Set(this.#captured.map(tableLabel));
      this.#captured.unshift(...(await capturedTables(locked)).filter((table) => !labels.has(tableLabel(table))));
    } else if (alters && !transactionalDdl) {
      // Other programs' writes meet the old triggers until this is done, so it does not wait its turn below.
      for (const table of named) if (this.#intact.has(table)) await installPatiently(locked, table, false);
    }
    // Every table is looked at, since one's triggers may sit on another, or name its columns.
    for (const table of this.#captured) await this.#renew(table, moves);
    return result;
  };

  async #renew(table: TableName, moved: boolean): Promise<void> {
    const { locked } = this;
    const state = await captureOf(locked).state(locked.rows, table);
    if (state === "no table") {
      this.#intact.delete(table);
      return await captureOf(locked).remove(locked.rows, table);
    }
    if (state !== "current") {
      const isRebuilt = moved && this.#dropped.has(table) &&
        this.#dropped.get(table) === await countRows(locked, table);
      const isWhole = this.#intact.has(table) && (state === "outdated" || !moved && locked.inTransaction);
      await installPatiently(locked, table, !isRebuilt && !isWhole);
    }
    this.#dropped.delete(table);
    this.#intact.add(table);
  }
}

/** Keeps change capture working while tables are altered or rebuilt. One that is replaced gets a reset. */
export async function keepingCapture(locked: Adapter): Promise<Step> {
  const keeper = new Keeper(locked);
  await keeper.load();
  return keeper.step;
}
