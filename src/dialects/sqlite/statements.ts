/** Runs statements on SQLite's one connection. All of it is synchronous. */
import type { DatabaseSync, SQLInputValue, StatementSync } from "node:sqlite";
import type { DriverRequest, DriverResult, ResultColumn } from "../../database/driver.ts";
import type { ReadMeter } from "../../database/read_meter.ts";
import { narrowInteger } from "../../sql/codecs.ts";
import { InvalidValue } from "../../sql/forms.ts";
import { scan } from "../../sql/scanner.ts";
import { parseDeclaredType } from "./column_types.ts";
import { lexicon } from "./spelling.ts";
import { registerFunctions } from "./functions.ts";
import { METER_FUNCTION, metered, STOP } from "./metering.ts";
import { values } from "./values.ts";

interface Prepared {
  readonly statement: StatementSync;
  readonly givesRows: boolean;
  readonly writes: boolean;
  /** It can be run again without harm. */
  readonly onlyReads: boolean;
  readonly callsOwn: boolean;
  readsBigInts: boolean;
  /** The same query under a meter. */
  metered?: Prepared;
}

type Request = Pick<DriverRequest, "sql" | "params" | "describe" | "meter">;

const OWN_FUNCTION = /\brex_\w+\(/;
const CACHE_SIZE = 500;
/** A long text is a bulk insert or a one-off, and its statement would hold on to much memory. */
const MAX_CACHED_LENGTH = 20_000;

/** A number binds as a REAL, which a TEXT column would store as "7.0". */
function bindable(param: unknown): SQLInputValue {
  return Number.isSafeInteger(param) ? BigInt(param as number) : param as SQLInputValue;
}

function describeColumn({ name, type }: { name: string; type: string | null }): ResultColumn {
  const declared = parseDeclaredType(type ?? "");
  if (!declared.array && !["boolean", "timestamp", "json", "decimal"].includes(declared.type)) return { name };
  const { decode } = values.codec(declared);
  const portable = (stored: unknown): unknown => {
    try {
      return decode(stored as never);
    } catch (error) {
      // Any column can hold any value, and without a model there is no one to say that it is wrong.
      if (error instanceof InvalidValue) return stored;
      throw error;
    }
  };
  return { name, portable };
}

export class Statements {
  readonly #db: DatabaseSync;
  readonly #cache = new Map<string, Prepared>();

  #failure?: unknown;
  #meter?: ReadMeter;

  constructor(db: DatabaseSync) {
    this.#db = db;
    registerFunctions(db, (error) => this.#failure ??= error);
    db.function(METER_FUNCTION, (bytes) => this.#meter?.admits(bytes as number) ? 1 : STOP);
  }

  /** `sql` must hold a statement: the driver crashes the process on one that is only a comment. */
  run(request: Request): DriverResult {
    const { sql } = request;
    if (!OWN_FUNCTION.test(sql)) return this.#run(request);
    // The statement carries on after one of Rex's functions has failed, so what it wrote has to be taken back.
    const [outermost, writes] = [!this.#db.isTransaction, !/^\s*select\b/i.test(sql)];
    this.#failure = undefined;
    if (writes) this.#db.exec("SAVEPOINT rex_statement");
    try {
      const result = this.#run(request);
      if (this.#failure) throw this.#failure;
      if (writes) this.#db.exec("RELEASE rex_statement");
      return result;
    } catch (error) {
      if (writes && this.#db.isTransaction) {
        this.#db.exec(outermost ? "ROLLBACK" : "ROLLBACK TO rex_statement; RELEASE rex_statement");
      }
      throw this.#failure ?? error;
    }
  }

  /** Undefined, with nothing done, unless it is a SELECT that has run before and calls none of Rex's functions. */
  readAgain(request: Request): DriverResult | undefined {
    const prepared = this.#cache.get(request.sql);
    return prepared?.onlyReads && !prepared.callsOwn ? this.#execute(prepared, request) : undefined;
  }

  #run(request: Request): DriverResult {
    return this.#execute(this.#cache.get(request.sql) ?? this.#prepare(request.sql), request);
  }

  #execute(prepared: Prepared, { sql, params, describe, meter }: Request): DriverResult {
    const bound = params.map(bindable);
    if (meter) return this.#underMeter(prepared, sql, bound, meter);
    if (!prepared.givesRows) {
      const { changes } = prepared.statement.run(...bound);
      // SQLite's count is that of the last write, even after a statement that is none.
      return { rows: [], rowCount: prepared.writes ? Number(changes) : 0 };
    }
    let rows = this.#all(prepared, bound);
    if (!describe) return { rows, rowCount: rows.length };
    const columns = prepared.statement.columns();
    // The driver counts the columns before SQLite notices that the table behind a * has changed.
    if (prepared.onlyReads && rows.length > 0 && rows[0].length !== columns.length) rows = this.#all(prepared, bound);
    return { rows, rowCount: rows.length, columns: columns.map(describeColumn) };
  }

  #underMeter(prepared: Prepared, sql: string, bound: SQLInputValue[], meter: ReadMeter): DriverResult {
    prepared.metered ??= {
      ...prepared,
      statement: this.#compile(metered(sql, prepared.statement.columns().length)),
      readsBigInts: false,
    };
    this.#meter = meter;
    try {
      const rows = this.#all(prepared.metered, bound);
      return { rows, rowCount: rows.length };
    } catch (error) {
      throw meter.isSpent ? meter.exceeded() : error;
    } finally {
      this.#meter = undefined;
    }
  }

  #compile(sql: string): StatementSync {
    // Deno has the method, and its types do not.
    const statement = this.#db.prepare(sql) as StatementSync & { setReturnArrays(on: boolean): void };
    statement.setReturnArrays(true);
    return statement;
  }

  #prepare(sql: string): Prepared {
    // Comments, and empty statements, may come before the verb.
    const first = scan(sql, lexicon).find(({ text }) => text !== ";")!;
    const verb = first.text.toLowerCase();
    const statement = this.#compile(sql.slice(first.start));
    const onlyReads = verb === "select";
    const writes = /^(insert|update|delete|replace|with)$/.test(verb);
    statement.setReadBigInts(!onlyReads);
    const givesRows = statement.columns().length > 0;
    const prepared = {
      statement,
      onlyReads,
      writes,
      givesRows,
      callsOwn: OWN_FUNCTION.test(sql),
      readsBigInts: !onlyReads,
    };
    // A pragma may take effect when it is prepared, and a write that returns * cannot be run again to recount.
    const reusable = onlyReads || (/^(insert|update|delete|begin|commit)$/.test(verb) && !sql.includes("*"));
    if (reusable && sql.length <= MAX_CACHED_LENGTH) {
      if (this.#cache.size >= CACHE_SIZE) this.#cache.delete(this.#cache.keys().next().value!);
      this.#cache.set(sql, prepared);
    }
    return prepared;
  }

  /** Reading every integer as a bigint is slow, so a query does so only once it has met one that needs it. */
  #all(prepared: Prepared, bound: SQLInputValue[]): unknown[][] {
    const all = (): unknown[][] => prepared.statement.all(...bound) as unknown as unknown[][];
    if (prepared.readsBigInts) {
      const rows = all();
      for (const row of rows) {
        for (let i = 0; i < row.length; i++) if (typeof row[i] === "bigint") row[i] = narrowInteger(row[i] as bigint);
      }
      return rows;
    }
    const takeBack = this.#meter?.mark();
    try {
      const rows = all();
      // The least 64-bit integer slips through the driver's own check of the range.
      if (!rows.some((row) => row.includes(-(2 ** 63)))) return rows;
    } catch (error) {
      if ((error as { code?: string }).code !== "ERR_OUT_OF_RANGE") throw error;
    }
    takeBack?.();
    prepared.statement.setReadBigInts(prepared.readsBigInts = true);
    return this.#all(prepared, bound);
  }
}
