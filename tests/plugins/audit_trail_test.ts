import assert from "node:assert/strict";
import { AuditEntry, AuditTrail } from "../../examples/audit_trail/plugin.ts";
import { DatabaseError } from "../../mod.ts";
import { refuses } from "../support/assertions.ts";
import { cli, writeFiles } from "../support/commands.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { REX } from "../support/projects.ts";
import { Book, Shelf } from "./models.ts";
import { plugged } from "./support.ts";

const PLUGIN = new URL("../../examples/audit_trail/plugin.ts", import.meta.url).href;

onEveryDatabase("the audit trail records who changed what, in the writer's transaction", async (db) => {
  using _ = plugged(new AuditTrail());
  await db.sync(Shelf, Book);
  await refuses(() => Book.create({ title: "unrecorded" }), DatabaseError);
  assert.equal(await Book.query().count(), 0);
  await db.sync(Shelf, Book, AuditEntry);

  const { id } = await Book.as({ id: 7 }).create({ title: "a", ownerId: 7 });
  const book = (await Book.findById(id))!;
  await book.assign({ title: "b\u009b2J", branch: "secret" }).save();
  await refuses(() =>
    db.adapter.transaction(async () => {
      await book.increment("loans", 9);
      throw new RangeError("undone");
    }), RangeError);
  await book.increment("loans");
  await Book.as({ id: 7 }).where({ id }).update({ title: "c" });
  await Book.where({ id }).forceDelete();

  const entries = await AuditEntry.query().orderBy("id").all();
  assert.deepEqual(entries.map(({ operation, actor, fields: { title, loans } }) => [operation, actor, title, loans]), [
    ["create", "user 7", { to: "a" }, { to: "0" }],
    ["update", "server", { from: "a", to: "b\u009b2J" }, undefined],
    ["update", "server", undefined, { from: "0", to: "1" }],
    ["update", "user 7", { to: "c" }, { to: "1" }],
    ["delete", "server", { from: "c" }, { from: "1" }],
  ]);
  assert.doesNotMatch(JSON.stringify(entries), /branch|north|secret/);

  await writeFiles(db.folder, {
    "deno.json": JSON.stringify({ imports: { "@rex/orm": REX }, lock: false }),
    "config/plugins.ts": `import { AuditTrail } from "${PLUGIN}";\nexport default [new AuditTrail()];`,
  });
  const { code, out, text } = await cli(db.folder, ["audit:history", "Book", `${id}`, "--url", db.url]);
  assert.equal(code, 0, text);
  assert.match(
    out,
    /^\S+Z {2}create by user 7\n.*update by server\n {2}title: "a" -> "b\\u009b2J"\n.*delete by server/s,
  );
});

onEveryDatabase("the audit trail records no value that was never stored, and no user can read it", async (db) => {
  using _ = plugged(new AuditTrail());
  await db.sync(Shelf, Book, AuditEntry);
  await Book.create({ title: "stored" });
  const book = await Book.as({ id: 1 }).query().firstOrFail();
  const { id } = book;
  await book.assign({ title: "unsaved" }).delete();
  await Object.assign(book, { id: 99 }).forceDelete();
  const entries = await AuditEntry.where({ operation: "delete" }).all();
  const expected = [`${id}`, { from: "stored" }];
  assert.deepEqual(entries.map(({ rowKey, fields }) => [rowKey, fields.title]), [expected, expected]);
  assert.deepEqual(await AuditEntry.as({ id: 1 }).query().all(), []);
});
