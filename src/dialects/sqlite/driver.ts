import { dirname } from "node:path";
import type { DatabaseSync } from "node:sqlite";
import { detached } from "../../database/ambient.ts";
import type { ResolvedConfig } from "../../database/config.ts";
import type {
  ConnectingDriver,
  Connection,
  DriverRequest,
  DriverResult,
  OwnConnection,
} from "../../database/driver.ts";
import { acquireTimedOut, leftTransactionOpen, statementTimedOut } from "../../database/failures.ts";
import { type Patience, Turns } from "../../database/turns.ts";
import { AbortError, ConfigError, ConnectionError, TimeoutError } from "../../errors/errors.ts";
import { messageOf } from "../../errors/hints.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { splitScript } from "../../sql/script.ts";
import { dialect } from "./dialect.ts";
import { isBusy, translate } from "./failures.ts";
import { Statements } from "./statements.ts";
import { loadExtension, mayLoadExtensions, needsExtension } from "./vectors.ts";

const MEMORY = ":memory:";

/** One connection, on which callers take turns, so that no statement lands in a stranger's transaction. */
export class SqliteDriver implements ConnectingDriver {
  readonly dialect: Dialect = dialect;
  readonly label: string;
  readonly #config: ResolvedConfig;
  readonly #path: string;
  #turns = new Turns();
  readonly #patience: Patience;
  #open?: { db: DatabaseSync; statements: Statements; hasVectors?: boolean };

  constructor(config: ResolvedConfig) {
    if (!config.databasePath) {
      throw new ConfigError(`SQLite needs "databasePath": a file, or ":memory:". As a URL, that is sqlite:./app.db.`);
    }
    this.#config = config;
    this.#path = config.databasePath;
    this.label = `sqlite:${this.#path}`;
    this.#patience = { milliseconds: config.acquireTimeout, error: () => acquireTimedOut(config.acquireTimeout) };
  }

  get inMemory(): boolean {
    return this.#path === MEMORY;
  }

  async connect(): Promise<OwnConnection> {
    const own = new SqliteDriver(this.#config);
    await own.open();
    return {
      get reusable() {
        return own.#open !== undefined;
      },
      get inTransaction() {
        return own.#open?.db.isTransaction ?? false;
      },
      query: (request) => own.#run(request),
      close: () => own.close(),
      abandon: () => own.close(),
    };
  }

  async open(): Promise<void> {
    const { DatabaseSync } = await detached(() => import("node:sqlite"));
    try {
      if (this.#path !== MEMORY) await makeFolder(dirname(this.#path));
      const db = new DatabaseSync(this.#path, { allowExtension: mayLoadExtensions() });
      this.#open = { db, statements: new Statements(db) };
      // Without recursive triggers, REPLACE would delete a row without change capture seeing it.
      db.exec("PRAGMA foreign_keys = ON; PRAGMA recursive_triggers = ON");
      // With a write-ahead log, readers and other programs' writers do not block each other.
      await this.#run({ sql: "PRAGMA journal_mode = WAL", params: [] }).catch((error) => {
        if (!/readonly/.test(messageOf(error))) throw error;
      });
    } catch (error) {
      throw new ConnectionError(`Cannot open ${this.label}: ${messageOf(error)}.`, { cause: error });
    }
  }

  async close(): Promise<void> {
    // Work under way may finish, but a transaction that was left open is not waited for without end.
    await this.#turns.take(AbortSignal.timeout(5000))?.catch(() => {});
    this.#open?.db.close();
    this.#open = undefined;
    this.#turns.failAll(() => this.#closed());
    this.#turns = new Turns();
  }

  query(request: DriverRequest): Promise<DriverResult> {
    const result = this.#atOnce(request);
    return result ? Promise.resolve(result) : this.#inTurn(request);
  }

  /** A query that is prepared already needs no turn while nobody holds one. If it fails, it is safe to run again. */
  #atOnce(request: DriverRequest): DriverResult | undefined {
    if (request.script || request.signal?.aborted || !this.#turns.free) return undefined;
    try {
      return this.#open?.statements.readAgain(request);
    } catch {
      return undefined;
    }
  }

  async #inTurn(request: DriverRequest): Promise<DriverResult> {
    const turns = this.#turns;
    const turn = turns.take(request.signal);
    if (turn) await turn;
    try {
      const result = await this.#run(request);
      if (this.#open?.db.isTransaction) throw leftTransactionOpen();
      return result;
    } finally {
      this.#release(turns);
    }
  }

  async reserve(signal?: AbortSignal): Promise<Connection> {
    const turns = this.#turns;
    await turns.take(signal, this.#patience);
    return {
      query: (request) => turns === this.#turns ? this.#run(request) : Promise.reject(this.#closed()),
      release: () => this.#release(turns),
    };
  }

  /** A turn from before a disconnect has no say over the connection that came after it. */
  #release(turns: Turns): void {
    if (turns !== this.#turns) return;
    try {
      if (this.#open?.db.isTransaction) this.#open.db.exec("ROLLBACK");
    } finally {
      this.#turns.pass();
    }
  }

  #closed(): ConnectionError {
    return new ConnectionError(`${this.label} was disconnected.`);
  }

  /** A running statement cannot be interrupted, so the signal and the time-out act between statements. */
  async #run({ sql, params, script, describe, signal, meter }: DriverRequest): Promise<DriverResult> {
    const { statementTimeout, acquireTimeout } = this.#config;
    const texts = script ? splitScript(sql, dialect.lexicon).map(({ text }) => text) : [sql];
    const start = performance.now();
    let result: DriverResult = { rows: [], rowCount: 0 };
    for (let next = 0, attempt = 0; next < texts.length;) {
      if (!this.#open) throw this.#closed();
      if (signal?.aborted) throw new AbortError(signal);
      if (statementTimeout && next + attempt > 0 && performance.now() - start > statementTimeout) {
        throw statementTimedOut();
      }
      try {
        const isLast = next === texts.length - 1;
        result = this.#open.statements.run({ sql: texts[next], params, describe: describe && isLast, meter });
        next++;
      } catch (error) {
        const open = this.#open;
        if (!open.hasVectors && needsExtension(error)) {
          await loadExtension(open.db);
          open.hasVectors = true;
          continue;
        }
        if (!isBusy(error)) throw translate(error, params);
        if (performance.now() - start > acquireTimeout) {
          throw new TimeoutError(
            `Another connection kept ${this.label} locked for ${acquireTimeout} ms ("acquireTimeout").`,
          );
        }
        // SQLite's own busy time-out would block the thread, and with it a lock holder in this process.
        await new Promise((resolve) => setTimeout(resolve, Math.random() * Math.min(2 ** attempt++, 25)));
      }
    }
    return result;
  }
}

/** A program may be allowed the file and not its folder. If the folder is missing, opening the file says so. */
async function makeFolder(path: string): Promise<void> {
  const { state } = await Deno.permissions.query({ name: "write", path });
  if (state === "granted") await Deno.mkdir(path, { recursive: true });
}
