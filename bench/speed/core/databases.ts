import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import mysql from "mysql2/promise";
import postgres, { type Sql } from "postgres";
import { type BlogRows, MYSQL_SCHEMA, readBlog, TABLES, writeMySQL, writeSQLite } from "./blog.ts";
import type { Data, DatabaseKind } from "./suite.ts";

const POSTGRES = "REX_TEST_POSTGRES_URL";
const MYSQL = "REX_TEST_MYSQL_URL";
const SAMPLES = "REX_SAMPLE_DATA";

/** The variables that the data needs and that are not set. The blog is always made on PostgreSQL first. */
export function missingVariables({ kind, empty }: Data): string[] {
  return [
    ...kind === "postgres" || !empty ? [POSTGRES] : [],
    ...kind === "mysql" ? [MYSQL] : [],
    ...empty ? [] : [SAMPLES],
  ].filter((name) => !Deno.env.get(name));
}

const newName = (): string => `rex_bench_${crypto.randomUUID().replaceAll("-", "")}`;

function urlOf(variable: string, database?: string): string {
  const url = new URL(Deno.env.get(variable)!);
  if (database) url.pathname = database;
  return url.href;
}

async function onPostgres<T>(database: string | undefined, work: (sql: Sql) => Promise<T>): Promise<T> {
  const sql = postgres(urlOf(POSTGRES, database), { max: 1, onnotice: () => {}, connection: { TimeZone: "UTC" } });
  return await work(sql).finally(() => sql.end());
}

async function onMySQL<T>(database: string | undefined, work: (db: mysql.Connection) => Promise<T>): Promise<T> {
  const connection = await mysql.createConnection(urlOf(MYSQL, database));
  return await work(connection).finally(() => connection.end());
}

async function newPostgres(cleanUp: AsyncDisposableStack, template = "template0"): Promise<string> {
  const name = newName();
  await onPostgres(undefined, async (sql) => {
    // This strategy ends in a checkpoint, so no contender pays for writing out the copy or its forerunner's rows.
    const [{ recent }] = await sql`select current_setting('server_version_num')::int >= 150000 as recent`;
    await sql.unsafe(`create database ${name} template ${template}${recent ? " strategy file_copy" : ""}`);
  });
  cleanUp.defer(() =>
    onPostgres(undefined, async (sql) => void await sql.unsafe(`drop database ${name} with (force)`))
  );
  return name;
}

async function newMySQL(cleanUp: AsyncDisposableStack): Promise<string> {
  const name = newName();
  await onMySQL(undefined, (db) => db.query(`create database ${name} character set utf8mb4`));
  cleanUp.defer(() => onMySQL(undefined, async (db) => void await db.query(`drop database ${name}`)));
  return name;
}

async function newSQLite(cleanUp: AsyncDisposableStack): Promise<string> {
  const folder = await Deno.makeTempDir({ prefix: "rex-bench-" });
  cleanUp.defer(() => Deno.remove(folder, { recursive: true }));
  return join(folder, "bench.db");
}

/** Makes each database's template on first need, and copies of it. */
export class Databases implements AsyncDisposable {
  readonly #cleanUp = new AsyncDisposableStack();
  readonly #templates: Partial<Record<DatabaseKind, string>> = {};
  #rows?: BlogRows;

  /** The URL of a new database, which `cleanUp` drops. */
  async fresh({ kind, empty }: Data, cleanUp: AsyncDisposableStack): Promise<string> {
    const template = empty ? undefined : await this.#template(kind);
    if (kind === "postgres") return urlOf(POSTGRES, await newPostgres(cleanUp, template));
    if (kind === "sqlite") {
      const path = await newSQLite(cleanUp);
      if (template) {
        await Deno.copyFile(template, path);
        using file = await Deno.open(path, { write: true });
        await file.sync();
      }
      return `sqlite:${path}`;
    }
    const name = await newMySQL(cleanUp);
    if (template) {
      await onMySQL(name, async (db) => {
        for (const statement of MYSQL_SCHEMA) await db.query(statement);
        await db.query("set foreign_key_checks = 0, unique_checks = 0");
        for (const table of TABLES) await db.query(`insert into ${table} select * from ${template}.${table}`);
        await db.query(`analyze table ${TABLES}`);
      });
    }
    return urlOf(MYSQL, name);
  }

  /** Such as "PostgreSQL 15.8". */
  async version(kind: DatabaseKind): Promise<string> {
    if (kind === "postgres") {
      const [{ server_version }] = await onPostgres(undefined, async (sql) => await sql`show server_version`);
      return `PostgreSQL ${server_version.split(" ")[0]}`;
    }
    if (kind === "mysql") {
      const [[{ version }]] = await onMySQL(
        undefined,
        (db) => db.query<mysql.RowDataPacket[]>("select version() as version"),
      );
      return `${/mariadb/i.test(version) ? "MariaDB" : "MySQL"} ${version.split("-")[0]}`;
    }
    const db = new DatabaseSync(":memory:");
    const { version } = db.prepare("select sqlite_version() as version").get()!;
    db.close();
    return `SQLite ${version}`;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#cleanUp.disposeAsync();
  }

  async #template(kind: DatabaseKind): Promise<string> {
    return this.#templates[kind] ??= await this.#makeTemplate(kind);
  }

  async #makeTemplate(kind: DatabaseKind): Promise<string> {
    if (kind === "postgres") {
      const script = await Deno.readTextFile(join(Deno.env.get(SAMPLES)!, "blog.sql"));
      const name = await newPostgres(this.#cleanUp);
      await onPostgres(name, async (sql) => {
        await sql.unsafe(script).simple();
        // Otherwise the first reader of each copy sets hint bits, and autovacuum wakes during a timing.
        await sql`vacuum (freeze, analyze)`.simple();
      });
      return name;
    }
    const rows = this.#rows ??= await onPostgres(await this.#template("postgres"), readBlog);
    if (kind === "sqlite") {
      const path = await newSQLite(this.#cleanUp);
      writeSQLite(path, rows);
      return path;
    }
    const name = await newMySQL(this.#cleanUp);
    await onMySQL(name, (db) => writeMySQL(db, rows));
    return name;
  }
}
