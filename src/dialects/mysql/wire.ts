/** One socket to the server. This is the only file that knows mysql2. */
import type { Duplex } from "node:stream";
import type * as Library from "npm:mysql2@^3.27.0";
import { detached } from "../../database/ambient.ts";
import type { ResolvedConfig, TlsOptions } from "../../database/config.ts";
import { askPassword } from "../../database/password.ts";
import { sentAs } from "./parameter_types.ts";
import type { Answer, Field } from "./results.ts";

/** The server allows 16,382 prepared statements in all, and 151 connections, unless it is told otherwise. */
const CACHE_SIZE = 100;
const THIS_MACHINE = ["localhost", "127.0.0.1", "::1"];
const [IN_TRANSACTION, AUTOCOMMIT] = [1, 2];

/** What mysql2 has, and its types leave out. */
type Socket = Library.Connection & { readonly serverStatus: number; readonly state: string; readonly stream: Duplex };

/** By itself mysql2 sends every number as a double, and a bigint as text. */
function typed(param: unknown, { TypedParameter }: typeof Library): unknown {
  const type = sentAs(param);
  if (type === "integer") return TypedParameter.LONGLONG(param as number | bigint);
  return type === "decimal" ? TypedParameter.NEWDECIMAL(`${param}`) : param;
}

function tlsOf({ ssl }: ResolvedConfig): TlsOptions | undefined {
  if (typeof ssl === "object") return { ...ssl, rejectUnauthorized: ssl.rejectUnauthorized ?? true };
  if (!ssl || ssl === "disable" || ssl === "allow") return undefined;
  return { rejectUnauthorized: ssl !== "require" && ssl !== "prefer" };
}

function optionsOf(
  config: ResolvedConfig,
  tls: TlsOptions | undefined,
  password: string | undefined,
): Library.ConnectionOptions {
  const { host = "localhost" } = config;
  const isSocket = host.startsWith("/");
  return {
    ...isSocket ? { socketPath: host } : { host, port: config.port },
    user: config.username,
    password,
    // MySQL's default login needs TLS or the server's key. Only on the way to another machine can the key be replaced.
    allowPublicKeyRetrieval: THIS_MACHINE.includes(host) || config.parameters.allowPublicKeyRetrieval === "true",
    // IAM, PAM and LDAP logins ask for the password itself, which the default login also sends over these two.
    enableCleartextPlugin: isSocket || tls !== undefined,
    database: config.databaseName,
    ssl: tls && { ...tls, verifyIdentity: config.ssl !== "verify-ca" },
    connectTimeout: config.connectTimeout,
    charset: "utf8mb4_general_ci",
    // FOUND_ROWS makes an UPDATE count the rows that it matched. LOCAL_FILES would let a server ask for any file.
    // With query attributes, which Rex does not use, MySQL 8.0.25 never answers a prepared statement without parameters.
    flags: ["FOUND_ROWS", "-LOCAL_FILES", "-IGNORE_SPACE", "-CLIENT_QUERY_ATTRIBUTES"],
    maxPreparedStatements: CACHE_SIZE,
    rowsAsArray: true,
    // It would capture a stack for every statement.
    trace: false,
    supportBigNumbers: true,
    // Codecs are the only layer that converts these.
    dateStrings: true,
    jsonStrings: true,
  };
}

export type Admits = (row: readonly unknown[]) => boolean;
type Done = (error: Error | null, result?: unknown, fields?: unknown) => void;

/** Without a callback, mysql2 gives each row as it comes, and holds on to none. */
function gather(query: Library.Query, admits: Admits, done: Done): void {
  const rows: unknown[] = [];
  let fields: unknown;
  query
    .on("fields", (given: unknown) => fields = given)
    .on("result", (row: unknown) => admits(row as unknown[]) && rows.push(row))
    .on("error", done)
    .on("end", () => done(null, rows, fields));
}

export class Wire {
  readonly #library: typeof Library;
  readonly #socket: Socket;
  readonly #waiting = new Set<(error: Error) => void>();
  #lost?: Error;

  private constructor(library: typeof Library, options: Library.ConnectionOptions) {
    this.#library = library;
    this.#socket = library.createConnection(options) as Socket;
    // mysql2 tells TLS nothing of a host that is an address, and the certificate would be checked against "localhost".
    if (options.ssl && options.host) Object.assign(this.#socket.stream, { _host: options.host });
    this.#socket.on("error", (error) => this.destroy(error));
    this.#socket.on("end", () => this.destroy(new Error("the server closed it")));
  }

  static async open(config: ResolvedConfig, tls = tlsOf(config)): Promise<Wire> {
    const library = await detached(() => import("npm:mysql2@^3.27.0"));
    const wire = new Wire(library, optionsOf(config, tls, await askPassword(config)));
    try {
      await wire.#await((done) => wire.#socket.once("connect", () => done(null)));
      return wire;
    } catch (error) {
      const unoffered = (error as { code?: string }).code === "HANDSHAKE_NO_SSL_SUPPORT";
      if (unoffered && config.ssl === "prefer") return await Wire.open({ ...config, ssl: false });
      throw error;
    }
  }

  get usable(): boolean {
    return !this.#lost && this.#socket.state === "authenticated";
  }

  /** As of the last statement that succeeded. */
  get inTransaction(): boolean {
    return (this.#socket.serverStatus & (IN_TRANSACTION | AUTOCOMMIT)) !== AUTOCOMMIT;
  }

  text(sql: string): Promise<Answer> {
    return this.#await((done) => this.#socket.query(sql, done));
  }

  /** With `keep`, the statement stays prepared until newer ones push it out. `admits` chooses the rows to keep. */
  prepared(sql: string, params: readonly unknown[], keep: boolean, admits?: Admits): Promise<Answer> {
    const bound = params.map((param) => typed(param, this.#library)) as Library.ExecuteValues;
    const answer = this.#await((done) =>
      admits ? gather(this.#socket.execute(sql, bound), admits, done) : this.#socket.execute(sql, bound, done)
    );
    return keep ? answer : answer.finally(() => this.usable && this.#socket.unprepare(sql));
  }

  /** Says goodbye, so that the server does not log an aborted connection. */
  async end(): Promise<void> {
    if (this.usable && this.#waiting.size === 0) {
      await this.#await((done) => this.#socket.end(() => done(null))).catch(() => {});
    }
    this.destroy(new Error("it was closed"));
  }

  destroy(reason: Error): void {
    if (this.#lost) return;
    this.#lost = Object.assign(reason, { fatal: true });
    this.#socket.destroy();
    this.#socket.stream.destroy();
    for (const fail of this.#waiting) fail(reason);
  }

  #await(start: (done: Done) => void): Promise<Answer> {
    if (this.#lost) return Promise.reject(this.#lost);
    return new Promise((resolve, reject) => {
      const done: Done = (error, result, fields) => {
        this.#waiting.delete(done);
        if (error) reject(error);
        else resolve({ result, fields } as { result: Answer["result"]; fields?: Field[] });
      };
      this.#waiting.add(done);
      try {
        start(done);
      } catch (error) {
        done(error as Error);
      }
    });
  }
}
