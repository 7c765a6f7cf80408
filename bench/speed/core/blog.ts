/** The blog's tables on SQLite and MySQL, filled with the rows that `blog.sql` makes on PostgreSQL. */
import { DatabaseSync } from "node:sqlite";
import type { Connection } from "mysql2/promise";
import type { Sql } from "postgres";

export const TABLES = ["users", "posts", "comments"] as const;

type Cell = string | number;
export type BlogRows = Record<typeof TABLES[number], Cell[][]>;

function blogSchema(key: string, instant: string): string[] {
  return [
    `create table users (id ${key}, name varchar(255) not null, email varchar(255) not null unique,
      created_at ${instant} not null)`,
    `create table posts (id ${key}, author_id integer not null, title varchar(255) not null, body text not null,
      published boolean not null, views integer not null, created_at ${instant} not null,
      foreign key (author_id) references users (id))`,
    `create table comments (id ${key}, post_id integer not null, body text not null, created_at ${instant} not null,
      foreign key (post_id) references posts (id))`,
    "create index posts_author_id on posts (author_id)",
    "create index comments_post_id on comments (post_id)",
  ];
}

export const MYSQL_SCHEMA = blogSchema("integer auto_increment primary key", "datetime(3)");

function portable(value: unknown): Cell {
  if (value instanceof Date) return value.toISOString().slice(0, 19).replace("T", " ");
  return typeof value === "boolean" ? Number(value) : value as Cell;
}

export async function readBlog(sql: Sql): Promise<BlogRows> {
  const rows = {} as BlogRows;
  for (const table of TABLES) {
    rows[table] = (await sql.unsafe(`select * from ${table} order by id`).values()).map((row) => row.map(portable));
  }
  return rows;
}

export function writeSQLite(path: string, rows: BlogRows): void {
  const db = new DatabaseSync(path);
  db.exec(`pragma journal_mode = wal; begin; ${blogSchema("integer primary key", "timestamp").join(";")}`);
  for (const table of TABLES) {
    const insert = db.prepare(`insert into ${table} values (${rows[table][0].map(() => "?")})`);
    for (const row of rows[table]) insert.run(...row);
  }
  db.exec("commit; analyze");
  db.close();
}

export async function writeMySQL(connection: Connection, rows: BlogRows): Promise<void> {
  for (const statement of MYSQL_SCHEMA) await connection.query(statement);
  for (const table of TABLES) {
    for (let at = 0; at < rows[table].length; at += 10_000) {
      await connection.query(`insert into ${table} values ?`, [rows[table].slice(at, at + 10_000)]);
    }
  }
}
