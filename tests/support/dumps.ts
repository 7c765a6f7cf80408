/** Text dumps, by each database's own programs. */
import { program } from "./programs.ts";
import type { TestDatabase } from "./databases.ts";

/** The arguments that name the database to its own programs, with no pooler in between. */
export function loginOf({ kind, url }: TestDatabase) {
  if (kind === "sqlite") return [url.slice("sqlite:".length)];
  const { hostname, port, username, password, pathname } = new URL(url);
  if (kind === "postgres") return [Object.assign(new URL(Deno.env.get("REX_TEST_POSTGRES_URL")!), { pathname }).href];
  const secret = `--password=${decodeURIComponent(password)}`;
  return [`--host=${hostname}`, `--port=${port || 3306}`, `--user=${username}`, secret, pathname.slice(1)];
}

/** Where a stored set keeps this target's dump. MariaDB and MySQL cannot read each other's. */
export function folderOf({ kind, label }: TestDatabase["target"]) {
  return kind === "mysql" ? label : kind;
}

/** It names no user, so any may restore it. */
export async function dump(db: TestDatabase) {
  const [name, ...args] = db.pick({
    sqlite: ["sqlite3", ...loginOf(db), ".dump"],
    postgres: ["pg_dump", "--no-owner", "--inserts", ...loginOf(db)],
    mysql: ["mysqldump", "--skip-comments", "--hex-blob", "--routines", ...loginOf(db)],
  });
  return (await program(db.folder, name, ...args))
    .replace(/ ?DEFINER=`[^`]*`@`[^`]*`/g, "")
    .replace(/^(--|\\(un)?restrict ).*\n|^\/\*M?!999999.*\n/gm, "")
    .replace(/\n{3,}/g, "\n\n");
}

export async function restore(db: TestDatabase, file: string) {
  if (db.kind === "mysql") await program(db.folder, "mysql", `--execute=source ${file}`, ...loginOf(db));
  else {
    // A connection of its own, which ends here: a dump changes the settings of the one that runs it.
    await using adapter = await db.connect(db.kind === "postgres" ? { url: loginOf(db)[0] } : {});
    await adapter.execute(await Deno.readTextFile(file));
  }
}
