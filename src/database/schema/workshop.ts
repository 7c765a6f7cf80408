/** Carries out the schema builder's changes: looks at the rows, sends the DDL, and keeps the ledger true. */
import { MigrationError } from "../../errors/errors.ts";
import { quoted, suggest } from "../../errors/hints.ts";
import type { Alteration } from "../../sql/alteration.ts";
import { altered, following } from "../../sql/altered.ts";
import { breakages, takesName } from "../../sql/attachments.ts";
import { compile } from "../../sql/compiler.ts";
import { createSchemas, createTable, enumCheck, setUpFor } from "../../sql/ddl.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { column, isNull, spell, tableRef } from "../../sql/expressions.ts";
import { changesSchema, splitScript } from "../../sql/script.ts";
import { Sql } from "../../sql/sql.ts";
import { type ColumnDescription, isOwnTable, type TableDescription, tableLabel } from "../../sql/table.ts";
import type { Expr, Fragment, TableName } from "../../sql/tree.ts";
import type { Adapter } from "../adapter.ts";
import type { QueryResult } from "../contract.ts";
import { chooseCapture, type Step } from "../keep_capture.ts";
import { forgetOwned, nothingOf, type Owned, readLedger, writeOwned } from "./ledger.ts";
import { countRows, findMisfits, lacksValue, lockWarning, misfitText, rowsText } from "./row_checks.ts";
import { refineTypes, type StoredTable } from "./stored_tables.ts";

const ADDITIONS = ["addColumn", "createIndex", "addForeignKey", "addCheck"];
const SAFE_FORM = "To avoid that, pass { online: true }, in a migration that has transaction: false.";

/** How a migration or `syncSchema` has its builder work. The caller then holds the schema lock and keeps capture. */
export interface BuilderContext {
  /** What is built comes from the models, so a later diff may drop it. */
  readonly owning?: boolean;
  /** For a dry run whose statements are not sent: the tables as they would be by now, by label. */
  readonly sketch?: Map<string, TableDescription | undefined>;
  /** With a sketch, hears of rows that stand in the way, in place of an error. An unsent write may have mended them. */
  doubt?(text: string): void;
  warn?(text: string): void;
  /** Wraps each call that changes something. Its statements go through `adapter.execute`. */
  step?(label: string, work: () => Promise<void>): Promise<void>;
}

export class Workshop {
  readonly #context: BuilderContext;
  readonly #step?: Step;

  constructor(readonly adapter: Adapter, context: BuilderContext = {}, step?: Step) {
    this.#context = context;
    this.#step = step;
  }

  async exists(name: TableName): Promise<boolean> {
    const { sketch } = this.#context;
    return (sketch?.has(tableLabel(name)) ? sketch.get(tableLabel(name)) : await this.#inCatalog(name)) !== undefined;
  }

  async find(name: TableName): Promise<StoredTable | undefined> {
    const { sketch } = this.#context;
    if (sketch?.has(tableLabel(name))) return sketch.get(tableLabel(name));
    const found = await this.#inCatalog(name);
    return found && refineTypes(found, await this.#owned(found), this.adapter.dialect);
  }

  async describe(name: TableName): Promise<StoredTable> {
    const found = await this.find(name);
    if (found) return found;
    const known = (await this.adapter.dialect.introspect(this.adapter.rows)).filter((table) => !isOwnTable(table));
    const label = tableLabel(name);
    throw new MigrationError(`There is no table ${quoted(label)}. ${suggest(label, known.map(tableLabel))}`);
  }

  async #owned(stored: TableName): Promise<Owned | undefined> {
    return (await readLedger(this.adapter, stored)).get(tableLabel(stored));
  }

  async send(statements: readonly Fragment[]): Promise<void> {
    const { adapter } = this;
    for (const statement of statements) {
      const run = (): Promise<QueryResult> => adapter.execute(new Sql(statement));
      const parsed = splitScript(compile(statement, adapter.dialect).sql, adapter.dialect.lexicon).find(changesSchema);
      await (parsed && this.#step ? this.#step(parsed, run) : run());
    }
  }

  async createTable(table: TableDescription): Promise<void> {
    const { dialect, rows } = this.adapter;
    await this.send([
      ...await setUpFor(table.columns, dialect, rows),
      ...createSchemas([table], dialect),
      createTable(table, dialect),
      ...table.indexes.flatMap((index) => dialect.ddl.createIndex(table, index)),
    ]);
    for (const key of dialect.supports.addForeignKey ? table.foreignKeys : []) {
      await this.send(
        await dialect.alter.statements(rows, { ...table, foreignKeys: [] }, { kind: "addForeignKey", key }),
      );
    }
    await this.created(table);
  }

  /** Records a table or a view that was just created. */
  async created(table: TableDescription, adopt = false): Promise<void> {
    const { sketch } = this.#context;
    const owning = adopt || this.#context.owning;
    if (sketch) {
      return void sketch.set(tableLabel(table), {
        ...table,
        columns: named(table.name, table.columns, this.adapter.dialect),
      });
    }
    if (isOwnTable(table)) return;
    const stored = await this.#storedName(table);
    await (owning ? writeOwned(this.adapter, stored, { ...table, whole: true }) : forgetOwned(this.adapter, stored));
  }

  async drop(table: TableName, statement: Fragment): Promise<void> {
    const stored = await this.#storedName(table);
    await this.#warnOfBreakages(stored, { kind: "dropTable" });
    await this.send([statement]);
    const { sketch } = this.#context;
    await (sketch?.set(tableLabel(table), undefined) ?? forgetOwned(this.adapter, stored));
  }

  async dropTable(name: TableName): Promise<void> {
    const { leftovers } = this.adapter.dialect.search ?? {};
    const found = leftovers && await this.find(name);
    await this.drop(name, spell`DROP TABLE ${tableRef(name)}`);
    if (found?.indexes.some((index) => index.search)) await this.send(leftovers!(found));
  }

  /** `name` is as the caller spells it, which is how the log will. */
  async setCapture(table: StoredTable, name: TableName, wanted: boolean): Promise<void> {
    if (table.view || isOwnTable(table)) {
      throw new MigrationError(`Cannot capture ${tableLabel(name)}: it is a view, or one of Rex's own tables.`);
    }
    const { sketch, warn } = this.#context;
    if (!sketch) return await chooseCapture(this.adapter, name, wanted);
    warn?.(`The statements of ${wanted ? "install" : "remove"}Capture ${tableLabel(name)} are not shown.`);
  }

  async adopt(table: StoredTable, { schema }: TableName, except: readonly string[]): Promise<void> {
    if (this.#context.sketch) return;
    const known = await this.#owned(table) ?? nothingOf(table);
    // A view that Rex made is the models' already.
    if (known.view) return;
    const merged = <T extends { readonly name: string }>(found: readonly T[], owned: readonly T[]): T[] =>
      found.flatMap((item) => owned.find(({ name }) => name === item.name) ?? (except.includes(item.name) ? [] : item));
    await writeOwned(this.adapter, table, {
      ...known,
      schema,
      whole: true,
      columns: merged<Owned["columns"][number]>(
        table.columns.map((item) => ({ ...item, adopted: true })),
        known.columns,
      ),
      foreignKeys: merged(table.foreignKeys, known.foreignKeys),
      indexes: merged(table.indexes, known.indexes),
      checks: merged(table.checks, known.checks),
    });
  }

  /** What the catalog calls it, which for the default schema is the name alone. */
  async #storedName(table: TableName): Promise<TableName> {
    return table.schema === undefined ? table : await this.#inCatalog(table) ?? table;
  }

  /** Gives the table as it is afterwards. */
  async alter(table: StoredTable, change: Alteration): Promise<StoredTable> {
    const { adapter } = this;
    const { sketch, warn } = this.#context;
    const real = await this.#withRows(table);
    const warning = real && warn && await lockWarning(adapter, table, change, SAFE_FORM);
    if (warning) warn(warning);
    await this.#warnOfBreakages(table, change);
    const given = change.kind === "addColumn" ? [change.column] : change.kind === "alterColumn" ? [change.to] : [];
    await this.send(await setUpFor(given, adapter.dialect, adapter.rows));
    const movesNowhere = change.kind === "renameTable" && change.to.name === table.name &&
      !adapter.dialect.supports.schemas;
    if (!movesNowhere) await this.send(await adapter.dialect.alter.statements(adapter.rows, table, change));
    const changed = altered(table, change, adapter.dialect);
    const after = { ...changed, columns: named(changed.name, changed.columns, this.adapter.dialect) };
    if (sketch) sketch.set(tableLabel(table), undefined).set(tableLabel(after), after);
    else await this.#record(table, change, after);
    if (sketch && "along" in change) await this.#sketchKeysTo(tableLabel(table), change, sketch);
    return after;
  }

  /** Refuses a column for which the rows that exist would have no value. */
  async assertCanAdd(table: StoredTable, added: ColumnDescription): Promise<void> {
    const count = lacksValue(added) && await this.#withRows(table) && await countRows(this.adapter, table);
    if (!count) return;
    this.#refuse(
      `${tableLabel(table)}.${added.name} is NOT NULL without a default, and the table has ${rowsText(count)}. ` +
        `Give it a defaultValue, make it nullable, or pass { fill: value } for the rows that exist.`,
    );
  }

  async assertFits(table: StoredTable, from: ColumnDescription, to: ColumnDescription, fill?: Expr): Promise<void> {
    if (!await this.#withRows(table, from.name)) return;
    const subject = `${tableLabel(table)}.${from.name}`;
    const misfits = await findMisfits(this.adapter, table, from, to);
    if (misfits.count > 0) this.#refuse(misfitText(subject, misfits));
    const nulls = from.nullable && !to.nullable && !fill &&
      await countRows(this.adapter, table, isNull(column(from.name)));
    if (!nulls) return;
    this.#refuse(
      `${subject} is NULL in ${rowsText(nulls)}, so it cannot become NOT NULL. Update them first, ` +
        `or pass { fill: value }.`,
    );
  }

  async #warnOfBreakages(table: TableName, change: Parameters<typeof breakages>[2]): Promise<void> {
    const { sketch, warn } = this.#context;
    if (!warn || !takesName(change)) return;
    const { dialect, rows } = this.adapter;
    // A view in the sketch has been dropped by now, or made anew.
    const all = (await dialect.catalog.attachments(rows))
      .filter((item) => item.kind !== "view" || !sketch?.has(tableLabel(item.table)));
    for (const text of breakages(all, table, change, dialect)) warn(text);
  }

  /** A real rename takes along the foreign keys that point at the table. */
  async #sketchKeysTo(
    label: string,
    change: Parameters<typeof following>[2],
    sketch: NonNullable<BuilderContext["sketch"]>,
  ): Promise<void> {
    for (const listed of [...await this.adapter.dialect.introspect(this.adapter.rows), ...sketch.values()]) {
      const child = listed?.foreignKeys.some(({ target }) => tableLabel(target) === label) && await this.find(listed);
      if (child) sketch.set(tableLabel(child), following(child, label, change));
    }
  }

  #refuse(text: string): void {
    const { sketch, doubt } = this.#context;
    if (!sketch || !doubt) throw new MigrationError(text);
    doubt(text);
  }

  async #inCatalog(name: TableName): Promise<TableDescription | undefined> {
    return (await this.adapter.dialect.introspect(this.adapter.rows, name))[0];
  }

  /** In a dry run, a table or a column may exist only in the sketch. */
  async #withRows(table: TableName, column?: string): Promise<boolean> {
    if (!this.#context.sketch) return true;
    const real = await this.#inCatalog(table);
    return real?.columns.some(({ name }) => column === undefined || name === column) ?? false;
  }

  async #record(before: StoredTable, change: Alteration, after: StoredTable): Promise<void> {
    const { adapter } = this;
    const { owning } = this.#context;
    let owned = await this.#owned(before) ?? (owning ? nothingOf(before) : undefined);
    if (owned && (owning || !ADDITIONS.includes(change.kind))) {
      const claimed: Alteration = owning && change.kind === "alterColumn"
        ? { kind: "addColumn", column: change.to }
        : change;
      owned = altered(owned, claimed, adapter.dialect) as Owned;
      if (change.kind === "renameTable") await forgetOwned(adapter, before);
      await writeOwned(adapter, change.kind === "renameTable" ? await this.#storedName(after) : before, owned);
    }
  }
}

/** Gives each enum the name of the check that it has been made with. */
function named(table: string, columns: readonly ColumnDescription[], dialect: Dialect): ColumnDescription[] {
  return columns.map((item) => ({ ...item, enumCheck: item.enumCheck ?? enumCheck(table, item, dialect)[0]?.name }));
}
