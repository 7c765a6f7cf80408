/** Runs statements on SQLite's one connection. All of it is synchronous. */
import type { DatabaseSync, SQLInputValue, StatementSync } from "node:sqlite";
import type { DriverResult, ResultColumn } from "../../database/driver.ts";
import { narrowInteger } from "../../sql/codecs.ts";
import { InvalidValue } from "../../sql/forms.ts";
import { scan } from "../../sql/scanner.ts";
import { parseDeclaredType } from "./column_types.ts";
import { lexicon } from "./spelling.ts";
import { registerFunctions } from "./functions.ts";
import { values } from "./values.ts";

interface Prepared {
  readonly statement: StatementSync;
  readonly givesRows: boolean;
  readonly writes: boolean;
  /** It can be run again without harm. */
  readonly onlyReads: boolean;
  readonly callsOwn: boolean;
  readsBigInts: boolean;
}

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

  constructor(db: DatabaseSync) {
    this.#db = db;
    registerFunctions(db, (error) => this.#failure ??= error);
  }

  /** `sql` must hold a statement: the driver crashes the process on one that is only a comment. */
  run(sql: string, params: readonly unknown[], describe: boolean | undefined): DriverResult {
    if (!OWN_FUNCTION.test(sql)) return this.#run(sql, params, describe);
    // The statement carries on after one of Rex's functions has failed, so what it wrote has to be taken back.
    const [outermost, writes] = [!this.#db.isTransaction, !/^\s*select\b/i.test(sql)];
    this.#failure = undefined;
    if (writes) this.#db.exec("SAVEPOINT rex_statement");
    try {
      const result = this.#run(sql, params, describe);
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
  readAgain(sql: string, params: readonly unknown[], describe: boolean | undefined): DriverResult | undefined {
    const prepared = this.#cache.get(sql);
    return prepared?.onlyReads && !prepared.callsOwn ? this.#execute(prepared, params, describe) : undefined;
  }

  #run(sql: string, params: readonly unknown[], describe: boolean | undefined): DriverResult {
    return this.#execute(this.#cache.get(sql) ?? this.#prepare(sql), params, describe);
  }

  #execute(prepared: Prepared, params: readonly unknown[], describe: boolean | undefined): DriverResult {
    const bound = params.map(bindable);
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

  #prepare(sql: string): Prepared {
    // Comments, and empty statements, may come before the verb.
    const first = scan(sql, lexicon).find(({ text }) => text !== ";")!;
    const verb = first.text.toLowerCase();
    // Deno has the method, and its types do not.
    const statement = this.#db.prepare(sql.slice(first.start)) as StatementSync & {
      setReturnArrays(on: boolean): void;
    };
    const onlyReads = verb === "select";
    const writes = /^(insert|update|delete|replace|with)$/.test(verb);
    statement.setReturnArrays(true);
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
    try {
      const rows = all();
      // The least 64-bit integer slips through the driver's own check of the range.
      if (!rows.some((row) => row.includes(-(2 ** 63)))) return rows;
    } catch (error) {
      if ((error as { code?: string }).code !== "ERR_OUT_OF_RANGE") throw error;
    }
    prepared.statement.setReadBigInts(prepared.readsBigInts = true);
    return this.#all(prepared, bound);
  }
}
