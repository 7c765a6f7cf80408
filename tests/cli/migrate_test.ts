import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { CLI, cli, deno, succeeds, temporaryFolder, writeFiles } from "../support/commands.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { firsts } from "../support/migrations.ts";
import { findProgram } from "../support/programs.ts";

const PROJECT = {
  "config/default.json": `{ "url": "sqlite:data/app.db" }`,
  ...Object.fromEntries(["1_a", "2_b", "3_c"].map((id) => [
    `migrations/${id}.js`,
    `export default { id: "${id}", up: (a) => a.execute("CREATE TABLE t${id} (id INTEGER)"),
      down: (a) => a.execute("DROP TABLE t${id}") };`,
  ])),
};

Deno.test("the flags of the migrate commands work with only read and write permission", async () => {
  await using folder = await temporaryFolder();
  await writeFiles(folder.path, PROJECT);
  const rex = (...args: string[]) => deno(folder.path, ["run", "--allow-read", "--allow-write", CLI, ...args]);
  assert.equal(
    (await rex("migrate:up", "--dry-run", "--step", "1")).out,
    "-- Database: sqlite:data/app.db\n-- 1_a (up)\nCREATE TABLE t1_a (id INTEGER);\n-- This was a dry run: nothing has changed.\n",
  );
  assert.equal(existsSync(join(folder.path, "data")), false);
  assert.match(
    await succeeds(rex("migrate:up", "--to", "b", "--lock-timeout", "0")),
    /Applied 1_a\nApplied 2_b\n(?!Applied)/,
  );
  await succeeds(rex("migrate:mark", "c", "applied"));
  assert.match(await succeeds(rex("migrate:status")), /2_b +batch 1 .*\napplied +3_c +batch 2/);
  await succeeds(rex("migrate:mark", "3", "pending"));
  assert.match(await succeeds(rex("migrate:down", "--batch")), /Undid 2_b\nUndid 1_a/);
  for (
    const args of [["migrate:up", "--step", "0"], ["migrate:down", "--batch", "--to", "a"], [
      "migrate:mark",
      "a",
      "done",
    ]]
  ) {
    assert.equal((await rex(...args)).code, 2);
  }
  await writeFiles(folder.path, { "config/default.json": `{ "migration": "steps" }` });
  assert.match((await rex("migrate:up", "--url", "sqlite:a.db")).err, /Did you mean "migrations"/);
});

const noTerminal = Deno.build.os !== "linux" || !findProgram(["script"], []);

Deno.test(`migrate:reset asks on a terminal${noTerminal ? " (skipped: needs util-linux's script)" : ""}`, {
  ignore: noTerminal,
}, async () => {
  await using folder = await temporaryFolder();
  await writeFiles(folder.path, PROJECT);
  await succeeds(cli(folder.path, ["migrate:up"]));
  const answering = async (answer: string) => {
    const child = new Deno.Command("script", {
      args: ["-qec", `"$DENO" run -A "$CLI" migrate:reset`, "/dev/null"],
      env: { DENO: Deno.execPath(), CLI, DATABASE_URL: "", SHELL: "/bin/sh" },
      cwd: folder.path,
      stdin: "piped",
      stdout: "piped",
      signal: AbortSignal.timeout(60_000),
    }).spawn();
    const keyboard = child.stdin.getWriter();
    let [screen, asked] = ["", false];
    for await (const chunk of child.stdout.pipeThrough(new TextDecoderStream())) {
      if (!(screen += chunk).includes("[y/N]") || asked) continue;
      asked = true;
      await keyboard.write(new TextEncoder().encode(`${answer}\n`));
    }
    await keyboard.close();
    return `${screen}exit ${(await child.status).code}`;
  };
  assert.match(await answering("n"), /lose its data\?[^]*Nothing was undone[^]*exit 1$/);
  assert.match(await answering("y"), /Undid 3_c[^]*Undid 1_a[^]*exit 0$/);
});

onEveryDatabase("db:seed runs modules and SQL in order, each all or nothing", async (db) => {
  await db.adapter.schema.createTable("notes", {
    columns: { id: { type: "integer", generated: true }, body: { type: "text" } },
  });
  const script = "\uFEFF-- It's a comment; really\r\nINSERT INTO notes (body) VALUES ('zwei\r\nü'); /* done */\r\n";
  await writeFiles(db.folder, {
    "config/default.json": `{ "seeds": "rows" }`,
    "rows/_note.ts": `import { BaseModel, Column, Model, PrimaryKey } from "@rex/orm";
      @Model({ tableName: "notes" }) export class Note extends BaseModel {
        @PrimaryKey() id!: number; @Column({ type: "text" }) body!: string; }`,
    "rows/1.ts": `import { Note } from "./_note.ts"; export default () => Note.create({ body: "one" });`,
    "rows/2.sql": new Uint8Array(Uint16Array.from(script, (char) => char.charCodeAt(0)).buffer),
    "rows/3.sql": "-- Nothing yet",
    "rows/10.sql": "INSERT INTO notes (body) VALUES ('lost'); INSERT INTO nowhere VALUES (1);",
    "odd/1.js": "export default 1;",
  });
  const seed = (...args: string[]) => cli(db.folder, ["db:seed", "--url", db.url, ...args]);
  const { code, text } = await seed();
  assert.match(text, /Ran rows.1.ts\nRan rows.2.sql\nRan rows.3.sql\nError: rows.10.sql failed, and was rolled back/);
  assert.deepEqual([code, await firsts(db.adapter, "SELECT body FROM notes ORDER BY id")], [1, ["one", "zwei\nü"]]);
  if (db.kind !== "sqlite") return;
  assert.match((await seed("--seeds", "odd")).err, /must be a function/);
  assert.match((await seed("--seeds", "none")).err, /no seeds folder/);
});
