/** Runs a migration that has no transaction step by step, and passes over the steps that an earlier run finished. */
import { AsyncLocalStorage } from "node:async_hooks";
import type { Adapter } from "../database/adapter.ts";
import { limitingLockWaits } from "../database/schema_lock.ts";
import { DatabaseError, MigrationError, TimeoutError, TransactionError } from "../errors/errors.ts";
import { messageOf } from "../errors/hints.ts";
import { changesSchema, endsTransaction, opensTransaction } from "../sql/script.ts";
import { keyOf, pack, unpack } from "./deeds.ts";
import { checksumOf } from "./files.ts";
import { type Deed, type Journal, unfinishedPart } from "./journal.ts";
import { isBookkeeping, labelOf, onlyReads, type Outcome, type Sent, writesRows } from "./sent.ts";

/** These last no longer than the connection, so a resumed run needs them again. */
const OF_THE_SESSION = /^(?:set|reset|use|savepoint|release|rollback|lock|prepare|deallocate) /;

function take<T>(items: T[], wanted: (item: T) => boolean): T | undefined {
  const at = items.findIndex(wanted);
  return at < 0 ? undefined : items.splice(at, 1)[0];
}

export class Stepper {
  readonly #locked: Adapter;
  readonly #journal: Journal;
  readonly #lockTimeout: number;
  readonly #log: (line: string) => void;
  /** What an earlier run did, and this one has yet to come to: whole steps, and statements of the unfinished call. */
  readonly #done: Deed[];
  #partly: Deed[];
  /** The catalog has changed since, and the same answers lead the builder to the same statements. */
  readonly #pastReads: (readonly [string, string])[];
  readonly #call = new AsyncLocalStorage<{ label: string; reads: [string, string][] }>();
  readonly #reads: [string, string][] = [];
  readonly #caught: [string, string][] = [];
  #next: number;
  #lastIdIsLost: boolean;
  #inOwnTransaction = false;
  /** Present while the migration has locked tables, since the journal's is not among them. */
  #unwritten?: Deed[];

  constructor(
    locked: Adapter,
    journal: Journal,
    past: readonly Deed[],
    lockTimeout: number,
    log: (line: string) => void,
  ) {
    this.#locked = locked;
    this.#journal = journal;
    this.#lockTimeout = lockTimeout;
    this.#log = log;
    this.#done = past.filter(({ call }) => call === undefined);
    this.#partly = unfinishedPart(past).filter(({ repeatable }) => !repeatable);
    this.#pastReads = [...this.#done, ...this.#partly].flatMap(({ reads = [] }) => reads);
    this.#lastIdIsLost = past.length > 0;
    this.#next = (past.at(-1)?.number ?? 0) + 1;
  }

  /** A builder call is one step. */
  async call(label: string, work: () => Promise<void>): Promise<void> {
    if (this.#call.getStore()) return await work();
    const key = checksumOf(label);
    if (this.#passOver(key, label)) return;
    this.#partly = this.#partly.filter(({ call }) => call === label);
    await this.#noting(key, () => this.#call.run({ label, reads: [] }, work));
    this.#partly = [];
    await this.#record(this.#deed(key, label));
  }

  async send<R extends Outcome>(sent: Sent, run: () => Promise<R>): Promise<R> {
    this.#assertKnowsLastId(sent);
    if (onlyReads(sent)) return await this.#read(sent, run);
    if (sent.head.startsWith("unlock ")) return await this.#unlock(run);
    if (sent.head.startsWith("lock ") && !this.#locked.dialect.supports.transactionalDdl) this.#unwritten ??= [];
    if (opensTransaction(sent) || endsTransaction(sent)) this.#inOwnTransaction = opensTransaction(sent);
    if (isBookkeeping(sent) || opensTransaction(sent) || endsTransaction(sent) || OF_THE_SESSION.test(sent.head)) {
      return await run();
    }
    const [key, label] = [keyOf(sent), labelOf(sent)];
    const inCall = this.#call.getStore() !== undefined;
    const known = this.#formerKey(sent) ?? key;
    const earlier = inCall ? take(this.#partly, (deed) => deed.key === known) : this.#passOver(known, label);
    if (earlier) return unpack(earlier.outcome);
    if (writesRows(sent)) this.#lastIdIsLost = false;
    const deed = this.#deed(key, label);
    return await (inCall ? this.#write(sent, deed, run) : this.#noting(key, () => this.#write(sent, deed, run)));
  }

  /** Throws unless the migration came to its end in good order. */
  assertFinished(): void {
    if (this.#inOwnTransaction) {
      throw new TransactionError("It has a BEGIN without a COMMIT. Add one, or remove the BEGIN.");
    }
    if (this.#done.length > 0) throw this.#strayed("ends");
  }

  /** Ends a transaction or a table lock that the migration's own SQL left open. */
  async release(): Promise<void> {
    if (this.#inOwnTransaction) await this.#locked.execute("ROLLBACK");
    if (this.#unwritten) await this.#unlock(() => this.#locked.execute("UNLOCK TABLES"));
  }

  /** Present if the earlier run was an earlier release's, which spelled the statement otherwise. */
  #formerKey(sent: Sent): string | undefined {
    const text = this.#done.length + this.#partly.length > 0 && this.#locked.dialect.ddl.formerSpelling?.(sent.text);
    if (!text || text === sent.text) return undefined;
    const key = keyOf({ ...sent, text });
    return [this.#partly, this.#done].some((deeds) => deeds.some((deed) => deed.key === key)) ? key : undefined;
  }

  #assertKnowsLastId(sent: Sent): void {
    if (!this.#lastIdIsLost || !/\b(?:last_insert_id|lastval)\s*\(\s*\)/i.test(sent.text)) return;
    if (this.#done.some(({ key }) => key === keyOf(sent))) return;
    throw new MigrationError(
      `It cannot be resumed, because "${
        labelOf(sent)
      }" needs an id that only the first run's connection knew. Look the id up instead.`,
    );
  }

  async #unlock<R>(run: () => Promise<R>): Promise<R> {
    const [result, deeds = []] = [await run(), this.#unwritten];
    this.#unwritten = undefined;
    for (const deed of deeds) await this.#journal.add(deed);
    return result;
  }

  async #record(deed: Deed): Promise<void> {
    if (this.#unwritten) this.#unwritten.push(deed);
    else await this.#journal.add(deed);
  }

  async #read<R extends Outcome>(sent: Sent, run: () => Promise<R>): Promise<R> {
    const call = this.#call.getStore();
    if (!call && sent.tree?.kind !== "fragment") return await run();
    const key = keyOf(sent);
    const replaying = this.#done.length + this.#partly.length > 0;
    const earlier = replaying ? take(this.#pastReads, ([other]) => other === key) : undefined;
    if (earlier) return unpack(earlier[1]);
    const result = await run();
    (call?.reads ?? this.#reads).push([key, pack(result)]);
    return result;
  }

  async #write<R extends Outcome>(sent: Sent, deed: Deed, run: () => Promise<R>): Promise<R> {
    const [locked, journal] = [this.#locked, this.#journal];
    const { ddl, supports } = locked.dialect;
    const recorded = async (): Promise<R> => {
      const result = await run();
      await this.#record({ ...deed, outcome: pack(result) });
      return result;
    };
    // Where it can, a statement commits together with its record.
    const limited = (): Promise<R> =>
      supports.transactionalDdl ? limitingLockWaits(locked, recorded, this.#lockTimeout) : recorded();
    if (locked.inTransaction || this.#inOwnTransaction || this.#unwritten) return await limited();
    if (supports.transactionalDdl ? !ddl.standsAlone?.(sent) : writesRows(sent)) {
      return await locked.transaction(limited);
    }

    for (const removal of await ddl.leftovers?.(locked.rows, sent) ?? []) {
      this.#log(`Dropping the invalid index that an earlier try left, before ${deed.label}`);
      await locked.run(removal);
    }
    await journal.announce(deed, changesSchema(sent) ? sent.text : undefined);
    return await recorded().catch(async (error) => {
      // After a lost connection the statement may yet take effect, and a procedure may have got halfway.
      if (!(error instanceof DatabaseError || error instanceof TimeoutError) || sent.head.startsWith("call ")) {
        throw error;
      }
      const { deeds } = await journal.read();
      if (!deeds.some(({ number }) => number === deed.number)) await journal.rest();
      throw error;
    });
  }

  #deed(key: string, label: string): Deed {
    const call = this.#call.getStore();
    if (call) {
      const repeatable = this.#locked.dialect.supports.transactionalDdl && !this.#locked.inTransaction;
      return { number: this.#next++, key, label, call: call.label, repeatable, reads: call.reads.splice(0) };
    }
    return { number: this.#next++, key, label, reads: this.#reads.splice(0), caught: this.#caught.splice(0) };
  }

  /** The migration may catch a failure and go on, and then has to meet it again when it is resumed. */
  async #noting<T>(key: string, work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      this.#caught.push([key, messageOf(error)]);
      throw error;
    }
  }

  #passOver(key: string, label: string): Deed | undefined {
    if (this.#done.length === 0) return undefined;
    const caught = this.#done[0].key === key ? undefined : this.#done[0].caught?.find(([other]) => other === key);
    if (caught) throw new MigrationError(caught[1]);
    const deed = take(this.#done, (other) => other.key === key);
    if (!deed) throw this.#strayed(`comes to "${label}"`);
    return deed;
  }

  #strayed(what: string): MigrationError {
    return new MigrationError(
      `It cannot be resumed, because it now ${what} where it had run "${this.#done[0].label}". Either the file was ` +
        `edited before the step that failed, or the values that it writes have changed.`,
    );
  }
}
