/** Runs one migration under the schema lock, and records how it went. */
import type { Adapter } from "../database/adapter.ts";
import { keepingCapture } from "../database/keep_capture.ts";
import type { BuilderContext } from "../database/schema/workshop.ts";
import { limitingLockWaits } from "../database/schema_lock.ts";
import { MigrationError, TimeoutError } from "../errors/errors.ts";
import { messageOf } from "../errors/hints.ts";
import { rehearse } from "./dry_run.ts";
import { forgetEntry, type HistoryEntry, recordEntry } from "./history.ts";
import { invoke } from "./invoke.ts";
import { clearJournal, explain, Journal } from "./journal.ts";
import type { Direction, Migration } from "./migration.ts";
import { reportProgress } from "./progress.ts";
import { labelOf, onlyReads, type Send } from "./sent.ts";
import { Stepper } from "./stepper.ts";

export interface Performance {
  readonly migration: Migration;
  readonly direction: Direction;
  /** Its place in the history. A state other than `applied` means that it is resumed. */
  readonly entry: HistoryEntry;
  readonly lockTimeout: number;
  readonly log: (line: string) => void;
  /** Takes a statement that has to wait until the transaction is over. */
  readonly postpone: (text: string) => void;
}

/** Records a migration as whole, or with no entry as pending, and drops what was noted of its steps. */
export async function settle(
  locked: Adapter,
  id: string,
  entry: HistoryEntry | undefined,
  journaled: boolean,
): Promise<void> {
  await locked.atomically(async (tx) => {
    await (entry ? recordEntry(tx, { ...entry, state: "applied", progress: [] }) : forgetEntry(tx, id));
    if (journaled) await clearJournal(tx);
  });
}

class Performer {
  /** The statement under way. */
  #running = "";
  readonly #culprits = new Map<unknown, string>();

  constructor(readonly locked: Adapter, readonly job: Performance) {}

  async inTransaction(): Promise<void> {
    const { locked, job: { migration, direction, entry, postpone } } = this;
    const send: Send = (sent, run) => {
      if (!locked.dialect.ddl.standsAlone?.(sent) || migration.transaction !== false) return run();
      postpone(sent.text);
      return Promise.resolve({ rows: [], rowCount: 0 } as never);
    };
    await this.#limited(() => this.#invoke(send)).catch((error) => {
      throw this.#failure(error, "and was rolled back");
    });
    await settle(locked, migration.id, direction === "up" ? entry : undefined, false);
  }

  async stepByStep(): Promise<void> {
    const { locked, job: { migration, direction, entry, lockTimeout, log } } = this;
    const [before, after] = direction === "up" ? [undefined, entry] : [entry, undefined];
    const unfinished = { ...entry, state: direction === "up" ? "applying" : "reverting" } as const;
    const journal = new Journal(locked, unfinished);
    const { deeds } = await journal.read();
    const stepper = new Stepper(locked, journal, deeds, lockTimeout, log);
    const work = async (): Promise<void> => {
      if (deeds.length === 0 && migration.generated && !locked.dialect.supports.transactionalDdl) {
        await rehearse(locked, migration, direction);
      }
      await journal.rest();
      await this.#invoke((sent, run) => stepper.send(sent, run), (label, call) => stepper.call(label, call));
      stepper.assertFinished();
      await stepper.release();
    };
    try {
      await (locked.dialect.supports.transactionalDdl ? work() : this.#limited(work));
    } catch (error) {
      const past = await stepper.release().then(() => journal.read()).catch(() => undefined);
      if (!past) throw this.#failure(error, `and migrate:${direction} will say how far it came`);
      if (past.deeds.length > 0 || past.cutOff?.certain === false) {
        throw this.#failure(error, "and is half done", `\n${explain(unfinished, past)}`);
      }
      await settle(locked, migration.id, before, true);
      throw this.#failure(error, "before any step was done");
    }
    await settle(locked, migration.id, after, true);
  }

  #limited(work: () => Promise<void>): Promise<void> {
    return limitingLockWaits(this.locked, work, this.job.lockTimeout);
  }

  async #invoke(inner: Send, step?: BuilderContext["step"]): Promise<void> {
    const { locked, job: { migration, direction, log } } = this;
    const send: Send = (sent, run) => {
      this.#running = labelOf(sent);
      return inner(sent, run).catch((error) => {
        if (!(sent.tree && onlyReads(sent)) && !this.#culprits.has(error)) this.#culprits.set(error, labelOf(sent));
        throw error;
      });
    };
    const context = { step, warn: (text: string) => log(`Warning: ${migration.id}: ${text}`) };
    const hidesTransaction = migration.transaction === false && locked.inTransaction;
    const stop = reportProgress(log, () => `Running ${migration.id}${this.#running && `, at ${this.#running}`}`);
    try {
      await invoke(locked, migration, direction, await keepingCapture(locked), context, { send, hidesTransaction });
    } finally {
      stop();
    }
  }

  #failure(cause: unknown, outcome: string, more = ""): MigrationError {
    const { migration, direction, lockTimeout } = this.job;
    const [message, culprit] = [messageOf(cause), this.#culprits.get(cause)];
    const advice = cause instanceof TimeoutError && /holds a lock/.test(message)
      ? `\nIt waits ${lockTimeout} ms for a lock, since others queue behind it. Try again, or raise --lock-timeout.`
      : migration.transaction !== false && /(inside|within) a transaction/.test(message)
      ? `\nGive the migration "transaction: false".`
      : "";
    return new MigrationError(
      `${migration.id} failed going ${direction}, ${outcome}: ${message}` +
        `${culprit ? `\nThe statement that failed: ${culprit}` : ""}${advice}${more}`,
      { cause },
    );
  }
}

export function perform(locked: Adapter, job: Performance): Promise<void> {
  const performer = new Performer(locked, job);
  return locked.inTransaction ? performer.inTransaction() : performer.stepByStep();
}
