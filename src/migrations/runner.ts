import type { Adapter } from "../database/adapter.ts";
import { withAmbient } from "../database/ambient.ts";
import { chooseAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { changeSchema } from "../database/schema_lock.ts";
import { MigrationError } from "../errors/errors.ts";
import { checkOptions, messageOf } from "../errors/hints.ts";
import { checkMigration, loadMigrations } from "./files.ts";
import { ensureHistory, forgetEntry, type HistoryEntry, readHistory, recordEntry } from "./history.ts";
import { keepingCapture } from "../database/keep_capture.ts";
import type { KnownMigration, Migration } from "./migration.ts";
import { MigrationAdapter } from "./migration_adapter.ts";

/** Where the migrations are, and who hears of them. */
export interface MigrationRunnerOptions {
  /** A folder, by default `./migrations`, or the migrations themselves in order. */
  readonly migrations?: string | readonly Migration[];
  /** Gets a line for each thing that is done. */
  readonly log?: (line: string) => void;
}

/** Where one migration stands. */
export interface MigrationStatus {
  readonly id: string;
  /** `edited`: its file changed after it ran. `missing`: it ran, and its file is gone. */
  readonly state: "pending" | "applied" | "edited" | "missing";
  readonly appliedAt?: Date;
}

function stateOf(known: KnownMigration | undefined, entry: HistoryEntry | undefined): MigrationStatus["state"] {
  if (!entry) return "pending";
  if (!known) return "missing";
  return known.checksum && entry.checksum && known.checksum !== entry.checksum ? "edited" : "applied";
}

/** Applies and undoes migrations. Any number of runners may start at once: each migration still runs once. */
export class MigrationRunner {
  readonly #given?: DatabaseAdapter;
  readonly #source: string | readonly Migration[];
  readonly #log: (line: string) => void;

  constructor(adapter?: DatabaseAdapter, given: MigrationRunnerOptions | string | readonly Migration[] = {}) {
    const options =
      (typeof given === "string" || Array.isArray(given) ? { migrations: given } : given) as MigrationRunnerOptions;
    checkOptions("MigrationRunner", options, ["migrations", "log"]);
    this.#given = adapter;
    this.#source = options.migrations ?? "./migrations";
    this.#log = options.log ?? (() => {});
  }

  /** Applies every pending migration, also one that is older than some that have run. Gives their ids. */
  async up(): Promise<string[]> {
    const known = await this.#known();
    let batch: number | undefined;
    return await this.#repeat("Applied", Infinity, async (locked, history) => {
      const next = [...known.values()].find(({ migration }) => !history.some(({ id }) => id === migration.id));
      if (!next) return undefined;
      const { migration: { id }, checksum } = next;
      batch ??= Math.max(0, ...history.map((entry) => entry.batch)) + 1;
      await this.#run(locked, next.migration, "up");
      const position = (history.at(-1)?.position ?? 0) + 1;
      await recordEntry(locked, {
        id,
        position,
        batch,
        checksum,
        state: "applied",
        progress: [],
        appliedAt: new Date(),
      });
      return id;
    });
  }

  /** Undoes the migration that ran last. Gives its id, in a list that is empty if there was none. */
  down(): Promise<string[]> {
    return this.#undo(1);
  }

  /** Undoes every migration, the last first. */
  reset(): Promise<string[]> {
    return this.#undo(Infinity);
  }

  /** Changes nothing. */
  async status(): Promise<MigrationStatus[]> {
    const known = await this.#known();
    const history = new Map((await readHistory(chooseAdapter(this.#given))).map((entry) => [entry.id, entry]));
    return [...new Set([...history.keys(), ...known.keys()])].map((id) => ({
      id,
      state: stateOf(known.get(id), history.get(id)),
      appliedAt: history.get(id)?.appliedAt,
    }));
  }

  async #undo(count: number): Promise<string[]> {
    const known = await this.#known();
    return await this.#repeat("Undid", count, async (locked, history) => {
      if (history.length === 0) return undefined;
      // A reset that could not finish is refused before it has dropped anything.
      for (const { id } of history.slice(-Math.min(count, history.length))) {
        if (!known.has(id)) {
          throw new MigrationError(`Cannot undo ${id}: its file is gone. Restore it from version control.`);
        }
        if (!known.get(id)!.migration.down) throw new MigrationError(`Cannot undo ${id}: it has no down(adapter).`);
      }
      const { id } = history.at(-1)!;
      await this.#run(locked, known.get(id)!.migration, "down");
      await forgetEntry(locked, id);
      return id;
    });
  }

  /** Each round takes the lock and only then reads the history, which another runner may have moved on. */
  async #repeat(
    verb: string,
    most: number,
    round: (locked: Adapter, history: HistoryEntry[]) => Promise<string | undefined>,
  ): Promise<string[]> {
    const adapter = chooseAdapter(this.#given);
    if (adapter.session) {
      throw new MigrationError("Each migration has a transaction of its own. Run them outside any other.");
    }
    const done: string[] = [];
    while (done.length < most) {
      const id = await changeSchema(adapter, async (locked) => {
        await ensureHistory(locked);
        return await round(locked, await readHistory(locked));
      });
      if (id === undefined) break;
      done.push(id);
      this.#log(`${verb} ${id}`);
    }
    return done;
  }

  async #run(locked: Adapter, migration: Migration, direction: "up" | "down"): Promise<void> {
    const adapter = new MigrationAdapter(locked, await keepingCapture(locked));
    try {
      await withAmbient({ adapter }, () => migration[direction](adapter));
      if (locked.session?.failure) throw locked.session.failure;
    } catch (error) {
      const outcome = locked.inTransaction ? "and was rolled back" : "and what it had done before that stays";
      throw new MigrationError(`${migration.id} failed going ${direction}, ${outcome}: ${messageOf(error)}`, {
        cause: error,
      });
    }
  }

  async #known(): Promise<Map<string, KnownMigration>> {
    const source = this.#source;
    const all = typeof source === "string"
      ? await loadMigrations(source)
      : source.map((item, i) => ({ migration: checkMigration(item, `Item ${i} of the list`), checksum: null }));
    const known = new Map<string, KnownMigration>();
    for (const item of all) {
      const { id } = item.migration;
      if (known.has(id)) {
        throw new MigrationError(`Two migrations have the id "${id}". Change it in the one that has not run.`);
      }
      known.set(id, item);
    }
    return known;
  }
}
