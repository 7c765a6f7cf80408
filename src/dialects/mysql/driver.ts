import { type ResolvedConfig, serverLabel } from "../../database/config.ts";
import type {
  ConnectingDriver,
  Connection,
  DriverRequest,
  DriverResult,
  OwnConnection,
} from "../../database/driver.ts";
import { ConfigError, TransactionError } from "../../errors/errors.ts";
import { quoted } from "../../errors/hints.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { spell } from "../../sql/expressions.ts";
import { MySQLConnection, PLAIN_STATEMENT } from "./connection.ts";
import { dialectFor } from "./dialect.ts";
import { Pool } from "./pool.ts";
import { MYSQL } from "./server.ts";

const PARAMETERS = ["features=mysql", "allowPublicKeyRetrieval=true"];

function checkConfig({ databasePath, parameters }: ResolvedConfig): void {
  if (databasePath !== undefined) {
    throw new ConfigError(`MySQL takes "databaseName", or a URL like mysql://user@host/name, not a path.`);
  }
  // Passing over a parameter such as ssl-mode would connect without what it asks for.
  const unknown = Object.entries(parameters).find(([name, value]) => !PARAMETERS.includes(`${name}=${value}`));
  if (!unknown) return;
  throw new ConfigError(
    `The MySQL URL cannot use its parameter ${quoted(unknown[0])}. ` +
      `It takes Rex's own options, such as ssl=true and poolSize=5, and ${PARAMETERS.join(" and ")}.`,
  );
}

async function queryOrTaint(connection: MySQLConnection, request: DriverRequest): Promise<DriverResult> {
  try {
    return await connection.query(request);
  } catch (error) {
    // An error does not say whether a procedure got as far as opening a transaction.
    connection.tainted ||= !PLAIN_STATEMENT.test(request.sql);
    throw error;
  }
}

export class MySQLDriver implements ConnectingDriver {
  guessing = true;
  /** Until a server has said what it is. The two catalogs differ, so reading one starts by reaching the server. */
  dialect: Dialect = {
    ...dialectFor(MYSQL),
    introspect: async (run, only) => {
      await run(spell`SELECT 1`);
      return await this.dialect.introspect(run, only);
    },
  };
  readonly label: string;
  readonly #config: ResolvedConfig;
  #pool?: Pool;

  constructor(config: ResolvedConfig) {
    checkConfig(config);
    this.#config = config;
    this.label = serverLabel(config);
  }

  async open(): Promise<void> {
    const pool = this.#pool = new Pool(this.#config);
    const connection = await pool.acquire();
    this.dialect = dialectFor(connection.server);
    pool.release(connection, false);
  }

  async connect(): Promise<OwnConnection> {
    const connection = await MySQLConnection.open(this.#config);
    this.dialect = dialectFor(connection.server);
    this.guessing = false;
    return {
      get reusable() {
        return connection.usable && !connection.tainted && !connection.owesSettings;
      },
      get inTransaction() {
        return connection.inTransaction;
      },
      query: (request) => queryOrTaint(connection, request),
      close: () => connection.close(),
      abandon: () => connection.abandon(),
    };
  }

  async close(): Promise<void> {
    await this.#pool?.close();
  }

  async query(request: DriverRequest): Promise<DriverResult> {
    const pool = this.#pool!;
    const connection = await pool.acquire(request.signal);
    try {
      const result = await queryOrTaint(connection, request);
      if (!connection.inTransaction) return result;
      throw new TransactionError("The SQL left a transaction open, or autocommit off, so it was rolled back.");
    } finally {
      pool.release(connection, false);
    }
  }

  async reserve(signal?: AbortSignal): Promise<Connection> {
    const pool = this.#pool!;
    const connection = await pool.acquire(signal);
    let held = true;
    return {
      query: (request) =>
        held ? connection.query(request) : Promise.reject(new TransactionError("The connection was given back.")),
      release(doubtful) {
        if (held) pool.release(connection, doubtful);
        held = false;
      },
    };
  }
}
