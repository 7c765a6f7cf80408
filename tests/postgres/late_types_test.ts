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

  await adapter.execute("UPDATE parcels SET labels = '{{plain},{plain}}'");
  await assert.rejects(Parcel.query().all(), /is not an array/);
}, { only: "postgres" });
