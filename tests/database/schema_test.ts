import assert from "node:assert/strict";
import { DatabaseError, MigrationError, QueryBuilder, sql, type TableDefinition } from "../../mod.ts";
import { Account } from "../support/accounts.ts";
import { onEveryDatabase } from "../support/databases.ts";

const q = new QueryBuilder();

onEveryDatabase("adapter.schema creates, finds and drops tables", async ({ adapter }) => {
  const { schema } = adapter;
  assert.equal(await schema.hasTable("order"), false);
  await schema.createTable("order", {
    columns: {
      id: { type: "integer", generated: true },
      parentId: { type: "integer", nullable: true },
      note: { type: "text", defaultValue: "it's \\ ?" },
      size: { type: "integer", defaultValue: -2 },
      twice: { type: "integer", computed: sql`size * ${2}` },
    },
    foreignKeys: [{ columns: ["parentId"], references: "order", onDelete: "CASCADE" }],
    indexes: [{ columns: ["parentId", "size"] }],
  });
  assert.equal(await schema.hasTable("order"), true);
  assert.deepEqual((await q.insert("order", {}).returning().execute()).rows, [
    { id: 1, parentId: null, note: "it's \\ ?", size: -2, twice: -4 },
  ]);
  await q.insert("order", { parentId: 1 }).execute();
  await q.delete("order").where("id", "=", 1).execute();
  assert.equal((await q.from("order").execute()).rowCount, 0);
  await schema.dropTable("order");
  assert.equal(await schema.hasTable("order"), false);
  await assert.rejects(schema.dropTable("order"), DatabaseError);

  const id = { type: "integer" } as const;
  const refusals: [unknown, RegExp][] = [
    [{ columns: {} }, /no columns/],
    [{ columns: { id: { type: "integr" } } }, /Did you mean "integer"/],
    [{ columns: { id: { ...id, nulable: true } } }, /Did you mean "nullable"/],
    [{ columns: { id: { ...id, defaultValue: "1; drop table x" } } }, /sql tag/],
    [{ columns: { id }, primaryKey: ["key"] }, /no column "key"/],
    [{ columns: { id }, checks: { positive: "id > 0" } }, /sql tag/],
    [{ columns: { ["é".repeat(32)]: id } }, /over 63 bytes/],
  ];
  for (const [definition, message] of refusals) {
    await assert.rejects(schema.createTable("t", definition as TableDefinition), {
      name: MigrationError.name,
      message,
    });
  }
});

onEveryDatabase("prepared statements outlive a change to their table", async (db) => {
  await db.sync(Account);
  await Account.create({ name: "Ada" });
  const other = await db.connect();
  const columns = async () => Object.keys((await q.from("accounts").where("id", "=", 1).execute()).rows[0]).join();
  const widen = (length: number) =>
    db.pick({
      postgres: `alter table accounts alter name type varchar(${length})`,
      mysql: `alter table accounts modify name varchar(${length}) not null`,
      sqlite: `create index widened_${length} on accounts (name)`,
    });
  const name = async () => (await Account.findById(1))?.name;
  assert.deepEqual([await columns(), await name()], ["id,name,balance", "Ada"]);

  await other.execute(`alter table accounts add note text; ${widen(50)}`);
  assert.deepEqual([await columns(), await name()], ["id,name,balance,note", "Ada"]);

  // A change that this adapter made itself does not trip even a transaction, where nothing can be tried twice.
  await db.adapter.execute(`alter table accounts drop column note; ${widen(60)}`);
  await db.adapter.transaction(async () =>
    assert.deepEqual([await columns(), await name()], ["id,name,balance", "Ada"])
  );
}, { config: { poolSize: 1 } });

onEveryDatabase("a stale plan fails a transaction once, says so, and is evicted", async (db) => {
  await db.sync(Account);
  const read = () => db.adapter.transaction(() => Account.query().all());
  await read();
  await (await db.connect()).execute("alter table accounts alter name type varchar(50)");
  // Behind a pooler nothing is prepared, so nothing goes stale.
  if (!db.url.includes("pooler=true")) {
    await assert.rejects(read(), { nativeCode: "0A000", message: /run the transaction again/ });
  }
  assert.deepEqual(await read(), []);
}, { only: "postgres", config: { poolSize: 1 } });
