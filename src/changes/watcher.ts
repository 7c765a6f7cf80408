import type { Adapter } from "../database/adapter.ts";
import { withoutAmbient } from "../database/ambient.ts";
import { chooseAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { type WriteGate, writeGates } from "../database/write_gates.ts";
import { ConnectionError, TimeoutError } from "../errors/errors.ts";
import { messageOf } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import { declarationListeners, declaredModels } from "../model/declarations.ts";
import { metaOf, type ModelMeta, type TableMeta } from "../model/metadata.ts";
import type { Class } from "../model/options.ts";
import { tableLabel } from "../sql/table.ts";
import { ensureLog } from "./capture.ts";
import {
  assertWatchable,
  exactColumnsOf,
  isCapturable,
  keepCaptured,
  MENDED,
  RECHECK_MS,
  tablesOf,
} from "./captured_tables.ts";
import { Follower, type LogSink } from "./follower.ts";
import { ChangeLog } from "./log.ts";
import { type CaptureOptions, resolveCaptureOptions } from "./options.ts";
import { Pruner } from "./pruner.ts";

const RETRY_MS = 500;

/** Runs one part of a check, and notes a failure as that of these tables. */
type Attempt = (subject: string, tables: readonly (TableMeta | undefined)[], work: () => unknown) => Promise<unknown>;

/** Keeps capture installed on some models' tables, keeps the log pruned, and hands its pages to a sink, in order. */
export class Watcher {
  readonly #given?: DatabaseAdapter;
  readonly #options: Required<CaptureOptions>;
  readonly #follower: Follower;
  readonly #classes = new Set<Class>();
  readonly #ensured = new Set<TableMeta>();
  /** The tables that the last check found captured, each with its exact columns. */
  #captured = new Map<TableMeta, ReadonlySet<string>>();
  /** Why the others were not. What kept it from the log itself is under `undefined`. */
  #failures = new Map<TableMeta | undefined, unknown>();
  readonly #everCaptured = new Set<string>();
  #models: readonly ModelMeta[] = [];
  #adapter?: Adapter;
  /** The follower has it once its round has ended. */
  #latest?: ChangeLog;
  #pruner?: Pruner;
  #lockTimeouts = 0;
  #checking: Promise<void> = Promise.resolve();
  #queued?: Promise<void>;
  #checks = 0;
  #checkedSchema = -1;
  #problems: ReadonlySet<string> = new Set();
  #timer?: ReturnType<typeof setTimeout>;
  #stopped = false;

  constructor(adapter: DatabaseAdapter | undefined, sink: LogSink, options: CaptureOptions = {}) {
    this.#given = adapter;
    this.#options = resolveCaptureOptions(options);
    this.#follower = new Follower(sink, () => void this.#check(true));
  }

  get log(): ChangeLog | undefined {
    return this.#follower.log;
  }

  /** The last boundary that the sink has had. */
  get position(): string | undefined {
    return this.#follower.position;
  }

  /** The watched models that have resolved so far. */
  get models(): readonly ModelMeta[] {
    return this.#models;
  }

  /** Never rejects: what cannot be watched yet is reported, and tried again. */
  watch(models: readonly Class[]): Promise<void> {
    if (this.#stopped || models.length === 0) return Promise.resolve();
    for (const model of models) this.#classes.add(model);
    writeGates.add(this.#gate);
    return this.#check();
  }

  watchAll(): Promise<void> {
    if (!this.#stopped) declarationListeners.add(this.#declared);
    return this.watch(declaredModels);
  }

  /** Has these captured from now on, and throws if one cannot be. With none, it only opens the log. */
  async ensure(tables: readonly TableMeta[]): Promise<void> {
    tables.forEach(assertWatchable);
    const missing = (): TableMeta | undefined => tables.find((table) => !this.#captured.has(table));
    if (this.log && !missing() && !this.#hasLostDatabase()) return;
    for (const table of tables) this.#ensured.add(table);
    if (!this.#stopped) writeGates.add(this.#gate);
    await this.#check();
    if (this.log && !missing()) return;
    throw this.#failures.get(missing()) ?? this.#failures.get(undefined) ??
      new ConnectionError("The change log is no longer being read.");
  }

  /** The names of its text columns whose `=` is equality of code points. Known after `ensure`. */
  exactColumns(table: TableMeta): ReadonlySet<string> {
    return this.#captured.get(table) ?? new Set();
  }

  /** Resolves when a round that began after this call has ended on a boundary, or with false if it failed. */
  catchUp(): Promise<boolean> {
    return this.#follower.catchUp();
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    writeGates.delete(this.#gate);
    declarationListeners.delete(this.#declared);
    clearTimeout(this.#timer);
    await Promise.all([this.#follower.stop(), this.#queued ?? this.#checking]);
    await this.#pruner?.stop();
  }

  readonly #declared = (model: Class): void => void this.watch([model]);

  /** A write waits for a check that is due, so that it cannot slip in between CREATE TABLE and its trigger. */
  readonly #gate: WriteGate = (database) => {
    if (this.#hasLostDatabase()) return this.#check();
    if (this.#adapter && this.#adapter.database !== database) return undefined;
    if (database.schemaVersion !== this.#checkedSchema) return this.#check();
    return this.#checks > 0 ? this.#queued ?? this.#checking : undefined;
  };

  /** With no adapter given, it follows the default one, which may have been replaced. */
  #hasLostDatabase(): boolean {
    return !this.#given && this.#adapter?.database.connected === false;
  }

  async #follow(adapter: Adapter): Promise<void> {
    const epoch = await ensureLog(adapter, this.#options.install);
    if (this.#latest?.epoch === epoch && this.#latest.adapter === adapter) return;
    const log = new ChangeLog(adapter, epoch);
    const following = this.#follower.follow(log, await log.position());
    // A round that is under way may itself be waiting for this check.
    if (!this.#latest) await following;
    this.#latest = log;
    await this.#pruner?.stop();
    this.#pruner = new Pruner(log, this.#options);
    this.#pruner.start();
  }

  async #capture(adapter: Adapter, tables: ReadonlySet<TableMeta>, attempt: Attempt): Promise<void> {
    const captured = new Map<TableMeta, ReadonlySet<string>>();
    const mended = new Map<keyof typeof MENDED, string[]>();
    // Models of one table share its triggers, but each model of a view says for itself what is behind it.
    const labelOf = ({ table, name, options }: TableMeta): string => options.view ? name : tableLabel(table);
    for (const [label, metas] of Map.groupBy(tables, labelOf)) {
      await attempt(`the table ${label}`, metas, async () => {
        const done = await keepCaptured(adapter, metas[0], this.#options.install);
        const isBack = done === "installed" && this.#everCaptured.has(label);
        if (done !== "nothing") mended.getOrInsert(isBack ? "repaired" : done, []).push(label);
        this.#everCaptured.add(label);
        // Read at every check, since a new collation leaves the triggers as they are.
        for (const meta of metas) captured.set(meta, await exactColumnsOf(adapter, meta));
      });
    }
    this.#captured = captured;
    for (const [done, labels] of mended) report(MENDED[done](labels.join(", ")));
    // The resets then come before the boundary that a new reader starts from.
    if (mended.size > 0) this.catchUp();
  }

  /** A routine check holds up no write. */
  #check(routine = false): Promise<void> {
    const done = this.#queued ??= withoutAmbient(() =>
      this.#checking.then(() => {
        this.#queued = undefined;
        return this.#checking = this.#checkNow();
      })
    );
    if (routine) return done;
    this.#checks++;
    return done.finally(() => this.#checks--);
  }

  async #checkNow(): Promise<void> {
    if (this.#stopped) return;
    clearTimeout(this.#timer);
    const problems = new Set<string>();
    let timedOut = false;
    const failures = new Map<TableMeta | undefined, unknown>();
    const attempt: Attempt = (subject, tables, work) =>
      Promise.try(work).catch((error) => {
        timedOut ||= error instanceof TimeoutError;
        for (const table of tables) failures.set(table, error);
        problems.add(`Cannot watch ${subject} yet, and will retry. ${messageOf(error)}`);
      });
    if (this.#hasLostDatabase()) {
      this.#adapter = undefined;
      this.#captured.clear();
      this.#everCaptured.clear();
    }
    const [models, tables] = [[] as ModelMeta[], new Set(this.#ensured)];
    for (const model of this.#classes) {
      await attempt(model.name, [], () => {
        const meta = metaOf(model);
        if (meta.fields) models.push(meta);
        if (isCapturable(meta)) tables.add(meta);
        for (const table of tablesOf(meta)) tables.add(table);
      });
    }
    this.#models = models;
    let schema = this.#checkedSchema;
    await attempt("for changes", [undefined], async () => {
      const adapter = this.#adapter ??= chooseAdapter(this.#given).inBackground();
      schema = adapter.database.schemaVersion;
      await this.#follow(adapter);
      await this.#capture(adapter, tables, attempt);
    });
    this.#failures = failures;
    // Only now, so that writes wait even when a routine check is the one to find a new table.
    this.#checkedSchema = schema;
    for (const problem of problems) if (!this.#problems.has(problem) && !this.#stopped) report(problem);
    this.#problems = problems;
    // Waiting for a table's lock holds up its other users, so each failure makes the next attempt rarer.
    this.#lockTimeouts = timedOut ? Math.min(this.#lockTimeouts + 1, 3) : 0;
    const delay = problems.size > 0 ? RETRY_MS * 4 ** this.#lockTimeouts : RECHECK_MS;
    if (!this.#stopped) this.#timer = setTimeout(() => this.#check(true), delay);
  }
}
