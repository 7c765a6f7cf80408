import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { BaseModel, Column, Model, PrimaryKey } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";

const LABELS = ["plain", "two words", 'a "quote", a \\ and {braces}', "NULL", ""];

@Model({ tableName: "parcels" })
class Parcel extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "bytes" })
  seal!: Uint8Array;
  @Column({ type: "bytes", array: true })
  stamps!: Uint8Array[];
  @Column({ type: "text", array: true })
  labels!: string[];
}

onEveryDatabase("a type that is made after the pool has read the types keeps its values", async ({ adapter }) => {
  await adapter.execute("CREATE TYPE early AS ENUM ('x')");
  await adapter.execute("SELECT $1::early", ["x"]);
  await adapter.execute(`CREATE DOMAIN seal AS bytea;
    CREATE TYPE label AS ENUM (${LABELS.map((label) => `'${label}'`)});
    CREATE TABLE parcels (id int PRIMARY KEY, seal seal, stamps seal[], labels label[])`);

  const [seal, stamps] = [new Uint8Array([1, 255]), [new Uint8Array([0, 92]), new Uint8Array()]];
  await Parcel.create({ id: 1, seal, stamps, labels: LABELS });
  await Parcel.create({ id: 2, seal: Buffer.from([9, 1, 255]).subarray(1), stamps: [], labels: [] });
  await adapter.execute("INSERT INTO parcels VALUES (3, $1, $2, $3)", [seal, stamps, [null, "NULL"]]);
  const parcels = await Parcel.query().orderBy("id").all();
  assert.deepEqual(parcels.map((parcel) => [parcel.seal, parcel.stamps, parcel.labels]), [
    [seal, stamps, LABELS],
    [seal, [], []],
    [seal, stamps, [null, "NULL"]],
  ]);

  await adapter.execute("UPDATE parcels SET labels = '[0:0]={plain}' WHERE id = 1");
  assert.deepEqual(await Parcel.where({ id: 1 }).pluck("labels"), [["plain"]]);
}, { only: "postgres" });

onEveryDatabase("other text in braces is not taken for an array", async ({ adapter }) => {
  await adapter.execute("CREATE TABLE parcels (id int, labels text); INSERT INTO parcels VALUES (1, '')");
  for (const text of ["", "{{a},{b}}", '{"a": 1, "b": [2,3]}', "{hello, world} and {more}", "{a,,b}"]) {
    await adapter.execute("UPDATE parcels SET labels = $1", [text]);
    await assert.rejects(Parcel.query().pluck("labels"), /is not an array/, text);
  }
}, { only: "postgres" });

onEveryDatabase("bytes in JSON have their JSON form, and a Buffer may stand for its text", async ({ adapter }) => {
  const params = [new Uint8Array([7]), [new Uint8Array([7])], Buffer.from("abc")];
  const { rows } = await adapter.execute("SELECT $1::jsonb AS one, $2::jsonb AS list, $3::text AS word", params);
  assert.deepEqual(rows, [{ one: { 0: 7 }, list: [{ 0: 7 }], word: "abc" }]);
}, { only: "postgres" });
