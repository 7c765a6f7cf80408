import type { Adapter } from "../database/adapter.ts";
import { withoutAmbient } from "../database/ambient.ts";
import { chooseAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { type WriteGate, writeGates } from "../database/write_gates.ts";
import { TimeoutError } from "../errors/errors.ts";
import { messageOf } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import { declarationListeners, declaredModels } from "../model/declarations.ts";
import { metaOf, type ModelMeta } from "../model/metadata.ts";
import type { Class } from "../model/options.ts";
import type { LogEntry } from "../sql/dialect.ts";
import { tableLabel } from "../sql/table.ts";
import { type Reader, unlessBroken } from "./audiences.ts";
import { captureOf, ensureCapture, ensureLog } from "./capture.ts";
import { ChangeFeed } from "./feed.ts";
import { type ModelChange, rowChanges } from "./row_changes.ts";

const RETRY_MS = 500;
/** How soon capture comes back after another program has replaced a table. */
const RECHECK_MS = 5000;

export interface ChangeSink<R> {
  /** Who is listening for a model. Its rules then decide who gets which change. */
  readers(model: ModelMeta): readonly R[];
  deliver(changes: readonly ModelChange<R>[]): Promise<void>;
}

/** Keeps capture installed on some models' tables, and hands their committed changes to a sink, in order. */
export class Watcher<R extends Reader> {
  readonly #given?: DatabaseAdapter;
  readonly #sink: ChangeSink<R>;
  readonly #classes = new Set<Class>();
  #models: readonly ModelMeta[] = [];
  #adapter?: Adapter;
  #feed?: ChangeFeed;
  #epoch?: string;
  #lockTimeouts = 0;
  #checking: Promise<void> = Promise.resolve();
  #queued?: Promise<void>;
  #checks = 0;
  #checkedSchema = -1;
  #problems: ReadonlySet<string> = new Set();
  #timer?: ReturnType<typeof setTimeout>;
  #stopped = false;

  constructor(adapter: DatabaseAdapter | undefined, sink: ChangeSink<R>) {
    this.#given = adapter;
    this.#sink = sink;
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

  async catchUp(): Promise<void> {
    await this.#feed?.catchUp();
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    writeGates.delete(this.#gate);
    declarationListeners.delete(this.#declared);
    clearTimeout(this.#timer);
    await (this.#queued ?? this.#checking);
    await this.#feed?.stop();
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

  async #dropFeed(): Promise<void> {
    await this.#feed?.stop();
    this.#feed = undefined;
  }

  async #follow(adapter: Adapter): Promise<void> {
    const { id, origin } = await ensureLog(adapter);
    const replaced = this.#epoch !== undefined && this.#epoch !== id;
    if (replaced) await this.#dropFeed();
    this.#feed ??= await ChangeFeed.start(
      adapter,
      (entries) => this.#forward(entries, adapter),
      replaced ? origin : undefined,
    );
    this.#epoch = id;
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
    const attempt = (subject: string, work: () => unknown): Promise<unknown> =>
      Promise.try(work).catch((error) => {
        timedOut ||= error instanceof TimeoutError;
        problems.add(`Cannot watch ${subject} yet, and will retry. ${messageOf(error)}`);
      });
    if (this.#hasLostDatabase()) {
      await this.#dropFeed();
      this.#adapter = this.#epoch = undefined;
    }
    const models: ModelMeta[] = [];
    for (const model of this.#classes) {
      await attempt(model.name, () => metaOf(model).fields && models.push(metaOf(model)));
    }
    this.#models = models;
    let schema = this.#checkedSchema;
    await attempt("for changes", async () => {
      const adapter = this.#adapter ??= chooseAdapter(this.#given).inBackground();
      schema = adapter.database.schemaVersion;
      await this.#follow(adapter);
      const installed: string[] = [];
      // A view has no rows of its own for a trigger to log.
      const stored = models.filter((model) => !model.options.view);
      for (const [label, { table }] of new Map(stored.map((model) => [tableLabel(model.table), model]))) {
        await attempt(`the table ${label}`, async () => {
          const state = await ensureCapture(adapter, table);
          if (state === "no table") throw new Error("It does not exist. Run your migrations, or syncSchema.");
          if (state === "installed") installed.push(label);
        });
      }
      if (installed.length > 0) {
        report(`Installed triggers that log the changes of ${installed.join(", ")} in rex_changes.`);
      }
    });
    // Only now, so that writes wait even when a routine check is the one to find a new table.
    this.#checkedSchema = schema;
    for (const problem of problems) if (!this.#problems.has(problem) && !this.#stopped) report(problem);
    this.#problems = problems;
    // Waiting for a table's lock holds up its other users, so each failure makes the next attempt rarer.
    this.#lockTimeouts = timedOut ? Math.min(this.#lockTimeouts + 1, 3) : 0;
    const delay = problems.size > 0 ? RETRY_MS * 4 ** this.#lockTimeouts : RECHECK_MS;
    if (!this.#stopped) this.#timer = setTimeout(() => this.#check(true), delay);
  }

  async #forward(entries: readonly LogEntry[], adapter: Adapter): Promise<void> {
    const changes = new Map(entries.map((entry) => [entry, [] as ModelChange<R>[]]));
    const byTable = Map.groupBy(entries, (entry) => entry.table);
    // A class that was declared again under the same name replaces the earlier one.
    for (
      const model of new Map(this.#models.map((item) => [`${item.name} ${tableLabel(item.table)}`, item])).values()
    ) {
      const own = byTable.get(captureOf(adapter).loggedName(model.table));
      if (!own) continue;
      const decoded = await unlessBroken(
        `${own.length} change(s) of ${model.name}`,
        () => rowChanges(model, own, adapter, this.#sink.readers(model)),
      );
      decoded?.forEach((some, i) => changes.get(own[i])!.push(...some));
    }
    await this.#sink.deliver([...changes.values()].flat());
  }
}
