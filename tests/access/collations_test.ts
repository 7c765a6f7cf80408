/** A rule that is judged on a row's values must say what it says of the stored row, under any collation. */
import assert from "node:assert/strict";
import {
  AccessDeniedError,
  field,
  gt,
  ne,
  not,
  notOneOf,
  oneOf,
  RealTimeSync,
  sql,
  UniqueViolationError,
} from "../../mod.ts";
import { asAdapter } from "../../src/database/choose_adapter.ts";
import { metaOf } from "../../src/model/metadata.ts";
import { areInScope } from "../../src/query/access/in_scope.ts";
import { caseless } from "../support/caseless.ts";
import { openSocket } from "../support/clients.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { modelOf } from "../support/evolving.ts";
import { captureReports } from "../support/reports.ts";

const TEXT = { type: "text" } as const;
type Row = { owner: string; slug?: number };

/** Stores a note for each owner, and compares what each rule sends to a socket with what it lets a query find. */
async function assertHeardAsFound(rules: unknown[], owners: string[]) {
  const Note = modelOf<Row>("notes", { owner: TEXT }, {
    access: { read: (user) => rules[user!.rule as number] as never },
  });
  using _reports = captureReports();
  await using all = new AsyncDisposableStack();
  const sync = all.use(new RealTimeSync({ port: 0, models: [Note], authenticate: ({ token }) => ({ rule: +token! }) }));
  await sync.start();
  for (const [rule] of rules.entries()) {
    await using socket = await openSocket(`ws://127.0.0.1:${sync.port}?token=${rule}`);
    // Every rule lets the last one through.
    const rows = [...owners, "zed"].map((owner, i) => ({ id: rule * 100 + i + 1, owner }));
    const ids = rows.map(({ id }) => id);
    for (const row of rows) await Note.create(row);
    const heard = [];
    while (heard.at(-1) !== ids.at(-1)) heard.push((await socket.next()).payload.id);
    const found = await Note.as({ rule }).where({ id: oneOf(ids) }).orderBy("id").pluck(
      "id",
    );
    assert.ok(found.length < rows.length, `Rule ${rule} hides nothing`);
    assert.deepEqual(heard.filter((id) => ids.includes(id)), found, `Rule ${rule}`);
  }
}

onEveryDatabase("a change is judged under the collation of a table made by hand", async (db) => {
  const collate = await caseless(db);
  await db.adapter.execute(`
    CREATE TABLE notes (id int PRIMARY KEY, owner text ${collate});
    CREATE TABLE banned (id int PRIMARY KEY, name varchar(9) ${collate});
    INSERT INTO banned VALUES (1, 'eve')`);
  const Banned = modelOf<{ name: string }>("banned", { name: TEXT });
  await assertHeardAsFound([
    { owner: ne("eve") },
    { owner: oneOf(["eve", "zed"]) },
    { owner: gt("eve") },
    { owner: notOneOf(Banned.query().select(["name"])) },
    sql`NOT EXISTS (SELECT 1 FROM banned WHERE name = ${field("owner")})`,
  ], ["eve", "EVE", "Fay", "bo"]);
});

onEveryDatabase("a change is judged on a table of another character set", async (db) => {
  await db.adapter.execute("CREATE TABLE notes (id int PRIMARY KEY, owner varchar(9) NOT NULL) CHARSET latin1");
  await assertHeardAsFound([{ owner: ne("\u00E9ve") }], ["\u00E9ve", "\u00C9VE", "b\u00F6"]);
}, { only: "mysql" });

onEveryDatabase("a rule may name a collation of its own", async (db) => {
  const collate = sql.raw(await caseless(db));
  await db.sync(modelOf<Row>("notes", { owner: TEXT }));
  await assertHeardAsFound([
    sql`${field("owner")} <> ${"eve"} ${collate}`,
    sql`${field("owner")} ${collate} <> ${"eve"}`,
  ], ["eve", "EVE", "bo"]);
});

onEveryDatabase("long text is judged whole, also after short text", async (db) => {
  await db.sync(modelOf<Row>("notes", { owner: TEXT }));
  const long = "é".repeat(100_000);
  await assertHeardAsFound([not(sql`${field("owner")} LIKE ${"%!"}`)], ["a", "a!", `${long}!`, long, ""]);
});

onEveryDatabase("a bulk update tells of a clash only if the table's collation would let it through", async (db) => {
  await db.adapter.execute(`
    CREATE TABLE notes (id int PRIMARY KEY, owner varchar(9) ${await caseless(db)}, slug int UNIQUE);
    INSERT INTO notes VALUES (1, 'bo', 1), (2, 'eve', 2)`);
  const Note = modelOf<Row>("notes", { owner: TEXT, slug: { type: "integer" } }, {
    access: { read: () => true, update: () => ({ owner: ne("eve") }) },
  });
  const clash = (owner: string) => Note.as({}).where({ id: 1 }).update({ owner, slug: 2 });
  await assert.rejects(clash("EVE"), AccessDeniedError);
  await assert.rejects(clash("Fay"), UniqueViolationError);
});

onEveryDatabase("a column's bare name in a bulk update is judged as its stored value", async (db) => {
  await db.adapter.execute("CREATE TABLE notes (former text, owner text); INSERT INTO notes VALUES ('al', 'eve')");
  const Note = modelOf<Row & { former: string }>("notes", { id: null, former: TEXT, owner: TEXT }, {
    access: { read: () => true, update: () => ({ owner: ne("zed"), former: ne("eve") }) },
  });
  const handTo = (owner: string) => Note.as({}).where({ former: "al" }).update({ former: sql`owner`, owner });
  await assert.rejects(handTo("bo"), AccessDeniedError);
  await db.adapter.execute("UPDATE notes SET owner = 'bo'");
  assert.equal(await handTo("eve"), 1);
});

for (const type of ["citext", "char(6)", "person"]) {
  onEveryDatabase(`a change is judged as a column of ${type}, though the model calls it text`, async (db) => {
    await db.adapter.execute(`
      CREATE EXTENSION citext;
      CREATE TYPE person AS ENUM ('EVE', 'eve', 'bo', 'zed');
      CREATE TABLE notes (id int PRIMARY KEY, owner ${type})`);
    await assertHeardAsFound([{ owner: ne("eve") }, { owner: gt("eve") }], ["eve", "EVE", "bo"]);
  }, { only: "postgres" });
}

onEveryDatabase("a change is judged by a rule that is nearly as deep as a query's may be", async (db) => {
  await db.sync(modelOf<Row>("notes", { owner: TEXT }));
  await assertHeardAsFound([sql`${field("owner")} ${sql.raw("|| '' ".repeat(950))} <> ${"eve"}`], ["eve", "bo"]);
}, { only: "sqlite" });

onEveryDatabase("a collation is borrowed without reading the table", async (db) => {
  const Note = modelOf<Row>("notes", { owner: TEXT }, { defaultScope: { owner: ne("eve") } as never });
  await db.sync(Note);
  await Note.createMany(Array.from({ length: 500 }, () => ({ owner: "bo" })));
  const rowsRead = async () => {
    const { rows } = await db.adapter.execute("SHOW SESSION STATUS LIKE 'Handler_read_rnd_next'");
    return Number(rows[0].Value);
  };
  const before = await rowsRead();
  const answers = await areInScope(metaOf(Note), [{ owner: "eve" }, { owner: "bo" }], asAdapter(db.adapter));
  assert.deepEqual(answers, [false, true]);
  assert.ok(await rowsRead() - before < 500);
}, { only: "mysql", config: { poolSize: 1 } });
