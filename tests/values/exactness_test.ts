import assert from "node:assert/strict";
import {
  BaseModel,
  Column,
  gt,
  increment,
  ManyToOne,
  Model,
  OneToMany,
  PrimaryKey,
  QueryBuilder,
  sql,
} from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";

@Model({ tableName: "wallets" })
class Wallet extends BaseModel {
  @PrimaryKey({ type: "bigint" })
  id!: bigint;
  @Column({ type: "json", nullable: true })
  meta?: unknown;
  @Column({ type: "boolean", defaultValue: "false" })
  frozen!: boolean;
  @OneToMany(() => Entry, (entry) => entry.wallet)
  entries!: Entry[];
}

@Model({ tableName: "entries" })
class Entry extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "decimal", precision: 34, scale: 2 })
  amount!: string;
  @Column({ type: "decimal", precision: 8, scale: 2, defaultValue: "0.10" })
  fee!: string;
  @ManyToOne(() => Wallet, (wallet) => wallet.entries)
  wallet!: Wallet;
}

const ID = 1234567890123771969n;
const HUGE = "12345678901234567890123456789012.34";

onEveryDatabase("bigints and decimals are exact: stored, nested, sorted, added up and as JSON", async (db) => {
  await db.sync(Wallet, Entry);
  await Wallet.create({ id: ID, entries: [{ amount: HUGE }, { amount: "9.5" }, { amount: "-10" }] });
  await Wallet.create({ id: ID + 1n });
  const { rows } = await db.adapter.execute("select wallet_id, amount from entries where wallet_id = ? and id = 1", [
    ID,
  ]);
  assert.deepEqual(rows, [{ wallet_id: ID, amount: HUGE }]);

  const wallets = await Wallet.query().orderBy("id").include({ entries: (q) => q.orderBy("amount").limit(5) }).all();
  const amounts = ["-10.00", "9.50", HUGE];
  assert.deepEqual(wallets.map(({ id, entries }) => [id, entries.map((entry) => entry.amount)]), [
    [ID, amounts],
    [ID + 1n, []],
  ]);
  const json = JSON.parse(JSON.stringify(wallets[0]));
  assert.deepEqual([json.id, json.entries[2].amount], [`${ID}`, HUGE]);
  assert.equal((await (await Entry.findById(1))!.wallet).id, ID);
  assert.equal((await Wallet.findById(`${ID + 1n}`))?.id, ID + 1n);
  assert.equal((await new QueryBuilder().from("wallets").whereIn("id", [ID, ID + 2n]).execute()).rowCount, 1);

  assert.deepEqual(await Entry.where({ amount: gt(HUGE.replace(".34", ".33")) }).pluck("id"), [1]);
  assert.equal(await Entry.query().sum("amount"), "12345678901234567890123456789011.84");
  assert.equal(await Entry.query().sum("fee"), "0.30");
  assert.equal(await Wallet.query().sum("id"), 2n * ID + 1n);
  await Entry.where({ id: 1 }).update({ amount: increment("0.01") });
  assert.equal(await Entry.query().max("amount"), HUGE.replace(".34", ".35"));
});

onEveryDatabase("JSON is encoded once, and booleans are converted both ways", async (db) => {
  await db.sync(Wallet, Entry);
  await Wallet.createMany([{ id: 1n, meta: { a: 1 }, frozen: true }, { id: 2n, meta: "123" }, { id: 3n, meta: [1] }]);
  await new QueryBuilder().insert("wallets", { id: 4, meta: { a: 1 }, frozen: true }).execute();
  await db.adapter.execute(sql`insert into wallets (id, meta, frozen) values (5, ${[1n, 2]}, ${false})`);

  const typeOf = db.pick({ sqlite: "json_type", postgres: "jsonb_typeof", mysql: "json_type" });
  const { rows } = await db.adapter.execute(`select lower(${typeOf}(meta)) as type from wallets order by id`);
  const text = db.pick({ sqlite: "text", postgres: "string", mysql: "string" });
  assert.deepEqual(rows.map((row) => row.type), ["object", text, "array", "object", "array"]);
  const expected = [[{ a: 1 }, true], ["123", false], [[1], false], [{ a: 1 }, true], [[1, 2], false]];
  assert.deepEqual((await Wallet.query().orderBy("id").all()).map((row) => [row.meta, row.frozen]), expected);
  const built = await new QueryBuilder().select("meta", "frozen").from("wallets").orderBy("id").execute();
  assert.deepEqual(built.rows.map(Object.values), expected);
  assert.equal((await db.adapter.execute(sql`select id from wallets where frozen = ${true}`)).rowCount, 2);
  assert.equal(await Wallet.where(sql`frozen = ${false}`).count(), 3);
  assert.deepEqual(
    await db.statements(() => db.sync(Wallet, Entry)).then((sent) => sent.filter((s) => /^alter/i.test(s))),
    [],
  );
});
