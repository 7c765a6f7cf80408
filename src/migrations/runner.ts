import { setTimeout as delay } from "node:timers/promises";
import type { Adapter } from "../database/adapter.ts";
import { chooseAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { capturedTables, renewCapture } from "../database/keep_capture.ts";
import { changeSchema, changeSchemaBare, LOCK_TIMEOUT } from "../database/schema_lock.ts";
import { ConfigError, MigrationError } from "../errors/errors.ts";
import { checkOptions, quoted } from "../errors/hints.ts";
import { dryRun } from "./dry_run.ts";
import { knownMigrations } from "./files.ts";
import { ensureHistory, type HistoryEntry, readHistory } from "./history.ts";
import { explain, Journal } from "./journal.ts";
import type { Direction, KnownMigration, Migration } from "./migration.ts";
import { perform, settle } from "./perform.ts";
import { reportProgress } from "./progress.ts";
import { checkMigrateOptions, type MigrateOptions, resolveId, select } from "./selection.ts";

export type { MigrateOptions };

/** Where the migrations are, and who hears of them. */
export interface MigrationRunnerOptions {
  /** A folder, by default `./migrations`, or the migrations themselves in order. */
  readonly migrations?: string | readonly Migration[];
  /** Gets a line for each thing that is done. */
  readonly log?: (line: string) => void;
  /** The longest that a statement waits for a lock, in milliseconds. The default is 5,000, and 0 is no limit. */
  readonly lockTimeout?: number;
}

/** Where one migration stands. */
export interface MigrationStatus {
  /** The migration's own `id`. */
  readonly id: string;
  /**
   * `partial`: it stopped partway up or down. `edited`: its file changed after it ran. `missing`: it ran, and its file
   * is gone.
   */
  readonly state: "pending" | "applied" | "partial" | "edited" | "missing";
  /** Absent while it is pending. */
  readonly appliedAt?: Date;
  /** The same for all that one run applied. */
  readonly batch?: number;
}

function stateOf(known: KnownMigration | undefined, entry: HistoryEntry | undefined): MigrationStatus["state"] {
  if (!entry) return "pending";
  if (entry.state !== "applied") return "partial";
  if (!known) return "missing";
  return known.checksum && entry.checksum && known.checksum !== entry.checksum ? "edited" : "applied";
}

function nextBatch(history: readonly HistoryEntry[]): number {
  return history.reduce((most, { batch }) => Math.max(most, batch), 0) + 1;
}

/** The entry that a migration has, or would have if it were applied now, with the checksum of its file as it is. */
function entryFor(
  { migration: { id }, checksum }: KnownMigration,
  history: readonly HistoryEntry[],
  batch: number,
): HistoryEntry {
  const position = (history.at(-1)?.position ?? 0) + 1;
  const fresh = { id, position, batch, state: "applied", progress: [], appliedAt: new Date() } as const;
  return { ...history.find((entry) => entry.id === id) ?? fresh, checksum };
}

/** Mends what a runner that died has left. Nothing else may run until its migration is resumed or marked. */
async function takeStock(
  locked: Adapter,
  entry: HistoryEntry,
  resumed: Direction | undefined,
  log: (line: string) => void,
): Promise<void> {
  const stop = reportProgress(log, () => `Waiting for the server to finish the last statement of ${entry.id}`);
  try {
    while (await locked.dialect.ddl.stillWorking?.(locked.rows)) await delay(100);
  } finally {
    stop();
  }
  await renewCapture(locked, await capturedTables(locked));
  if (resumed === (entry.state === "applying" ? "up" : "down")) return;
  throw new MigrationError(explain(entry, await new Journal(locked, entry).read()));
}

/** Applies and undoes migrations. Any number of runners may start at once: each migration still runs once. */
export class MigrationRunner {
  readonly #given?: DatabaseAdapter;
  readonly #source: string | readonly Migration[];
  readonly #log: (line: string) => void;
  readonly #lockTimeout?: number;

  /** `given` is the options, a folder or a list of migrations. The default is the folder `./migrations`. */
  constructor(adapter?: DatabaseAdapter, given: MigrationRunnerOptions | string | readonly Migration[] = {}) {
    const options =
      (typeof given === "string" || Array.isArray(given) ? { migrations: given } : given) as MigrationRunnerOptions;
    checkOptions("MigrationRunner", options, ["migrations", "log", "lockTimeout"]);
    const { lockTimeout = 0 } = options;
    if (!Number.isInteger(lockTimeout) || lockTimeout < 0 || lockTimeout >= 2 ** 31) {
      throw new ConfigError(`"lockTimeout" must be a whole number of milliseconds, or 0 for no limit.`);
    }
    this.#given = adapter;
    this.#source = options.migrations ?? "./migrations";
    this.#log = options.log ?? (() => {});
    this.#lockTimeout = options.lockTimeout;
  }

  /** Applies the pending migrations, also one that is older than some that have run. Gives their ids. */
  async up(options: Omit<MigrateOptions, "batch"> = {}): Promise<string[]> {
    checkMigrateOptions("up", options, ["to", "step"]);
    return await this.#migrate("up", options);
  }

  /** Undoes the migration that ran last, or as many as `options` say. Gives their ids. */
  async down(options: MigrateOptions = {}): Promise<string[]> {
    checkMigrateOptions("down", options, ["to", "step", "batch"]);
    return await this.#migrate(
      "down",
      options.to !== undefined || options.batch ? options : { ...options, step: options.step ?? 1 },
    );
  }

  /** Undoes every migration, the last first. */
  async reset(options: Pick<MigrateOptions, "dryRun" | "resume"> = {}): Promise<string[]> {
    checkMigrateOptions("reset", options, []);
    return await this.#migrate("down", options);
  }

  /** Changes nothing. */
  async status(): Promise<MigrationStatus[]> {
    const known = await knownMigrations(this.#source);
    const history = new Map((await readHistory(chooseAdapter(this.#given))).map((entry) => [entry.id, entry]));
    return [...new Set([...history.keys(), ...known.keys()])].map((id) => ({
      id,
      state: stateOf(known.get(id), history.get(id)),
      appliedAt: history.get(id)?.appliedAt,
      batch: history.get(id)?.batch,
    }));
  }

  /** Records a migration as applied or as pending, and runs none of it. */
  async mark(id: string, state: "applied" | "pending"): Promise<void> {
    if (state !== "applied" && state !== "pending") {
      throw new ConfigError(`A migration can be marked "applied" or "pending", not ${quoted(state)}.`);
    }
    const known = await knownMigrations(this.#source);
    const marked = await this.#locked(false, async (locked, history) => {
      const meant = resolveId(id, known, history);
      const [file, entry] = [known.get(meant), history.find((other) => other.id === meant)];
      const unfinished = entry !== undefined && entry.state !== "applied";
      if (unfinished) await renewCapture(locked, await capturedTables(locked));
      const applied = file ? entryFor(file, history, nextBatch(history)) : entry;
      await settle(locked, meant, state === "applied" ? applied : undefined, unfinished);
      return meant;
    });
    this.#log(`Marked ${marked} as ${state}`);
  }

  async #migrate(direction: Direction, options: MigrateOptions): Promise<string[]> {
    const known = await knownMigrations(this.#source);
    if (options.dryRun) return await this.#show(direction, known, options);
    const adapter = this.#adapter();
    const order = [...known.keys()];
    const [log, lockTimeout] = [this.#log, this.#lockTimeout ?? LOCK_TIMEOUT];
    const done: string[] = [];
    let planned: string[] | undefined;
    let batch: number | undefined;
    let bare = false;
    // Each round takes the lock and only then reads the history, which another runner may have moved on.
    for (let more = true; more;) {
      const postponed: string[] = [];
      const line = await this.#locked(bare, async (locked, history) => {
        const unfinished = history.find(({ state }) => state !== "applied");
        const canBeBare = adapter.dialect.ddl.holdLockAside !== undefined;
        if (unfinished && canBeBare && !bare) return void (bare = true);
        if (unfinished) await takeStock(locked, unfinished, options.resume ? direction : undefined, log);
        planned ??= select(direction, known, history, options);
        const states = new Map(history.map(({ id, state }) => [id, state]));
        planned = planned.filter((id) => direction === "up" ? states.get(id) !== "applied" : states.has(id));
        const file = known.get(planned[0]);
        more = file !== undefined;
        if (!file) return undefined;
        const { migration } = file;
        if (!unfinished && bare !== (canBeBare && migration.transaction === false)) return void (bare = !bare);
        const entry = direction === "up"
          ? entryFor(file, history, batch ?? nextBatch(history))
          : history.find(({ id }) => id === migration.id)!;
        batch = entry.batch;
        await perform(locked, {
          migration,
          direction,
          entry,
          lockTimeout,
          log,
          postpone: (text) => postponed.push(text),
        });
        done.push(planned.shift()!);
        more = planned.length > 0;
        if (direction === "down") return `Undid ${migration.id}`;
        const later = order.slice(order.indexOf(migration.id) + 1).find((id) => states.has(id));
        return `Applied ${migration.id}${later ? ` (late: ${later} had already run)` : ""}`;
      });
      if (line) log(line);
      for (const text of postponed) await adapter.execute(text);
    }
    return done;
  }

  async #show(direction: Direction, known: Map<string, KnownMigration>, options: MigrateOptions): Promise<string[]> {
    const adapter = this.#adapter();
    const history = await readHistory(adapter);
    const unfinished = history.find(({ state }) => state !== "applied");
    if (unfinished) {
      throw new MigrationError(`${unfinished.id} is unfinished. Run this without --dry-run to see what it has done.`);
    }
    const ids = select(direction, known, history, options);
    await dryRun(adapter, ids.map((id) => known.get(id)!.migration), direction, this.#log, this.#wait(adapter));
    return ids;
  }

  async #locked<T>(bare: boolean, work: (locked: Adapter, history: HistoryEntry[]) => Promise<T>): Promise<T> {
    const adapter = this.#adapter();
    const stop = reportProgress(this.#log, () => "Waiting for another process to unlock the schema");
    const change = async (locked: Adapter): Promise<T> => {
      stop();
      await ensureHistory(locked);
      return await work(locked, await readHistory(locked));
    };
    return await (bare ? changeSchemaBare(adapter, change) : changeSchema(adapter, change, this.#wait(adapter)))
      .finally(stop);
  }

  /** Where the schema lock is the only one, its holder may be another runner, so only a stated time-out cuts the wait. */
  #wait({ dialect }: Adapter): number | undefined {
    return dialect.ddl.limitLockWaits ? undefined : this.#lockTimeout || undefined;
  }

  #adapter(): Adapter {
    const adapter = chooseAdapter(this.#given);
    if (!adapter.session) return adapter;
    throw new MigrationError("Each migration has a transaction of its own. Run them outside any other.");
  }
}
