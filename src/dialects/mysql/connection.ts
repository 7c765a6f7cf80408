/** One session with the server: its settings, and running, stopping and explaining its statements. */
import type { ResolvedConfig } from "../../database/config.ts";
import type { DriverRequest, DriverResult } from "../../database/driver.ts";
import { statementTimedOut } from "../../database/failures.ts";
import { sizeOfRow } from "../../database/read_meter.ts";
import { Turns } from "../../database/turns.ts";
import { waitAtMost } from "../../database/wait_at_most.ts";
import { AbortError, type OrmError } from "../../errors/errors.ts";
import { compile, type CompiledStatement } from "../../sql/compiler.ts";
import type { Run } from "../../sql/dialect.ts";
import { splitScript } from "../../sql/script.ts";
import { dialectFor } from "./dialect.ts";
import { connectionFailure, type DriverError, isConnectionLoss, statementFailure } from "./failures.ts";
import { isHelperColumn, isStandIn } from "./indexes.ts";
import { hasLongList, writeOutLists } from "./lists.ts";
import { markedWithTypes } from "./parameter_types.ts";
import { type Answer, resultOf } from "./results.ts";
import { type Server, serverOf } from "./server.ts";
import { noteSettings, withOwnSettings } from "./settings.ts";
import { lexicon } from "./spelling.ts";
import { type Admits, Wire } from "./wire.ts";

const SQL_MODES = [
  "STRICT_ALL_TABLES",
  "ONLY_FULL_GROUP_BY",
  "NO_ZERO_DATE",
  "NO_ZERO_IN_DATE",
  "ERROR_FOR_DIVISION_BY_ZERO",
  "NO_ENGINE_SUBSTITUTION",
];

/** A long text is a bulk insert or a one-off, and its statement would hold on to much of the server's memory. */
const MAX_CACHED_LENGTH = 20_000;
const KILL_INTERVAL_MS = 50;
/** Reads or writes rows, and so can be prepared and leaves nothing behind in the session. */
export const PLAIN_STATEMENT = /^\s*(select|insert|update|delete|with)\b/i;
const IDENTIFY = "SELECT VERSION(), CONNECTION_ID(), CONCAT(@@hostname, ':', @@port)";

type Send = (admits?: Admits) => Promise<Answer>;
type Identity = [version: string, id: number, machine: string];

async function identify(wire: Wire): Promise<Identity> {
  return resultOf(await wire.text(IDENTIFY), false).rows[0] as Identity;
}

/** Gives up on a server that does not answer, which the socket alone might take many minutes to. */
async function within<T>(milliseconds: number, wire: Wire, work: () => Promise<T>): Promise<T> {
  const timer = setTimeout(() => wire.destroy(new Error(`no answer came within ${milliseconds} ms`)), milliseconds);
  try {
    return await work();
  } finally {
    clearTimeout(timer);
  }
}

export class MySQLConnection {
  readonly #wire: Wire;
  readonly #config: ResolvedConfig;
  readonly #identity: Identity;
  readonly #turns = new Turns();
  /** A script left settings or locks here that the next user would not expect. */
  tainted = false;
  /** What puts back the settings that were changed for one statement. */
  readonly #owed = new Set<string>();

  private constructor(readonly server: Server, wire: Wire, config: ResolvedConfig, identity: Identity) {
    this.#wire = wire;
    this.#config = config;
    this.#identity = identity;
  }

  static async open(config: ResolvedConfig): Promise<MySQLConnection> {
    let opened: Wire | undefined;
    try {
      const wire = opened = await Wire.open(config);
      return await within(config.connectTimeout, wire, async () => {
        const identity = await identify(wire);
        const server = serverOf(identity[0], config.parameters.features === "mysql");
        // Failures are read from their English text.
        await wire.text(
          `SET NAMES utf8mb4 COLLATE ${server.connectionCollation}, time_zone = '+00:00', lc_messages = 'en_US', autocommit = 1, ` +
            [`sql_mode = '${[...SQL_MODES, ...server.sqlModes]}'`, ...server.settings].join(", "),
        );
        // As on PostgreSQL. It also spares writers the gap locks that make them deadlock.
        await wire.text("SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED");
        return new MySQLConnection(server, wire, config, identity);
      });
    } catch (error) {
      await opened?.end();
      throw connectionFailure(error, config, true);
    }
  }

  get usable(): boolean {
    return this.#wire.usable;
  }

  get owesSettings(): boolean {
    return this.#owed.size > 0;
  }

  get inTransaction(): boolean {
    return this.#wire.inTransaction;
  }

  answers(): Promise<boolean> {
    return within(this.#config.connectTimeout, this.#wire, () => this.#wire.text("DO 1")).then(() => true, () => false);
  }

  /** For a socket that may lead nowhere, where a goodbye would only wait. */
  abandon(): void {
    this.#wire.destroy(new Error("it was closed"));
  }

  close(): Promise<void> {
    return within(this.#config.connectTimeout, this.#wire, () => this.#wire.end());
  }

  async query(request: DriverRequest): Promise<DriverResult> {
    const turn = this.#turns.take(request.signal);
    if (turn) await turn;
    try {
      return await this.#run(request);
    } finally {
      this.#turns.pass();
    }
  }

  #run(request: DriverRequest): Promise<DriverResult> {
    const isScript = request.script || (request.params.length === 0 && !PLAIN_STATEMENT.test(request.sql));
    return isScript ? this.#script(request) : this.#statement(request, (admits) => this.#prepared(request, admits));
  }

  #prepared(statement: CompiledStatement, admits?: Admits): Promise<Answer> {
    const isLong = hasLongList(statement.params);
    const { sql, params } = isLong ? writeOutLists(statement, lexicon) : statement;
    const keep = !isLong && !this.#config.pooler && sql.length <= MAX_CACHED_LENGTH;
    const text = keep && this.server.keepsParameterTypes ? markedWithTypes(sql, params) : sql;
    return this.#wire.prepared(text, params, keep, admits);
  }

  /** The statements go one by one, so the server never has to accept several in one text. */
  async #script(request: DriverRequest): Promise<DriverResult> {
    const statements = splitScript(withOwnSettings(request.sql), lexicon);
    let result: DriverResult = { rows: [], rowCount: 0 };
    for (const [i, { text }] of statements.entries()) {
      try {
        const answer = await this.#statement({ ...request, sql: text }, () => this.#wire.text(text));
        // Putting a setting back does not hide the result of the statement that it was for.
        if (!this.#owed.has(text)) result = answer;
        noteSettings(this.#owed, text);
      } catch (error) {
        await this.#restoreSettings();
        this.tainted ||= i > 0;
        throw error;
      }
    }
    const heads = statements.map(({ head }) => head);
    const locking = heads.findLast((head) => /^(un)?lock /.test(head));
    this.tainted ||= heads.some((head) => head.startsWith("use ")) || locking?.startsWith("lock ") === true;
    return result;
  }

  /** A migration may catch a failure and go on, and must not do so with its foreign keys unchecked. */
  async #restoreSettings(): Promise<void> {
    for (const statement of this.#owed) await this.#wire.text(statement).catch(() => this.abandon());
    this.#owed.clear();
  }

  #statement(request: DriverRequest, send: Send): Promise<DriverResult> {
    if (request.signal || request.meter || this.#config.statementTimeout) return this.#stoppable(request, send);
    return send().then(
      (answer) => resultOf(answer, request.describe),
      async (error) => Promise.reject(await this.#explain(error, request, undefined)),
    );
  }

  async #stoppable(request: DriverRequest, send: Send): Promise<DriverResult> {
    const { signal, meter } = request;
    if (signal?.aborted) throw new AbortError(signal);
    let reason: OrmError | undefined;
    const answer = send(
      meter && ((row) => {
        if (!reason && !meter.admits(sizeOfRow(row))) stop(meter.exceeded());
        return !reason;
      }),
    );
    let stopping: Promise<void> | undefined;
    const stop = (why: OrmError): void => {
      reason ??= why;
      stopping ??= this.#kill(answer);
    };
    const abort = (): void => stop(new AbortError(signal!));
    const { statementTimeout } = this.#config;
    const timer = statementTimeout ? setTimeout(() => stop(statementTimedOut()), statementTimeout) : undefined;
    signal?.addEventListener("abort", abort);
    const [outcome] = await Promise.allSettled([answer]);
    clearTimeout(timer);
    signal?.removeEventListener("abort", abort);
    // A KILL that is still on its way would hit the next statement.
    if (stopping) await stopping;
    if (outcome.status === "rejected") throw await this.#explain(outcome.reason, request, reason);
    // A killed SLEEP or GET_LOCK returns as if all were well. A write that got through has to be reported as done.
    if (reason && (meter || /^\s*(select|do)\b/i.test(request.sql))) throw reason;
    return resultOf(outcome.value, request.describe);
  }

  async #explain(error: DriverError, statement: CompiledStatement, stopped: OrmError | undefined): Promise<OrmError> {
    if (!isConnectionLoss(error)) {
      return stopped ?? await statementFailure(error, statement, (table, index) => this.#indexColumns(table, index));
    }
    this.#wire.destroy(error);
    return stopped ?? connectionFailure(error, this.#config, false);
  }

  /** Only another connection can stop a statement. It is not the pool's, which may have none free. */
  async #kill(answer: Promise<unknown>): Promise<void> {
    const finished = answer.then(() => true, () => true);
    const [, id, machine] = this.#identity;
    let opened: Wire | undefined;
    try {
      const other = opened = await Wire.open(this.#config);
      await within(this.#config.connectTimeout, other, async () => {
        // Behind a load balancer, the same id on another server is a stranger's.
        if ((await identify(other))[2] !== machine) {
          throw new Error("it could not be reached again to stop a statement");
        }
        // A KILL is lost if it comes between preparing and executing.
        do await other.text(`KILL QUERY ${id}`); while (!await waitAtMost(KILL_INTERVAL_MS, finished));
      });
    } catch (error) {
      this.#wire.destroy(error as Error);
    }
    await opened?.end();
  }

  async #indexColumns(table: string, index: string): Promise<string[] | undefined> {
    const sql = `SELECT column_name FROM information_schema.statistics
      WHERE table_schema = DATABASE() AND table_name = ? AND index_name = ? ORDER BY seq_in_index`;
    const answer = await this.#prepared({ sql, params: [table, index] }).catch(() => undefined);
    const names = answer && resultOf(answer, false).rows.map(([name]) => String(name));
    if (!names?.length) return undefined;
    if (!names.some(isStandIn)) return names.filter((name) => !isHelperColumn(name));
    // Only the table's definition says which column a helper stands in for.
    const dialect = dialectFor(this.server);
    const run: Run = async (statement) => (await this.#run(compile(statement, dialect))).rows;
    const [described] = await dialect.introspect(run, { name: table }).catch(() => []);
    return described?.indexes.find(({ name }) => name === index)?.columns.slice();
  }
}
