import assert from "node:assert/strict";
import { cli, succeeds } from "../support/commands.ts";
import { onEveryDatabase } from "../support/databases.ts";

const integer = { type: "integer" } as const;
const id = { ...integer, generated: true } as const;

const EXPECTED = `erDiagram
  "a#34;#125; b" {
    integer _2nd_pk FK "2nd pk. nullable"
    enum _pk "pk. #60;b#62;, ok"
  }
  "passports" {
    integer person_id PK, FK
    varchar(9) code UK
  }
  "people" {
    integer id PK
  }
  "people" |o..o{ "a#34;#125; b" : "2nd pk"
  "people" ||--o| "passports" : "person_id"
`;

onEveryDatabase("schema:diagram draws the database, and then the models without it", async (db) => {
  const { schema } = db.adapter;
  await succeeds(cli(db.folder, ["init"]));
  assert.match((await cli(db.folder, ["schema:diagram", "--url", db.url])).err, /nothing to draw/);
  await schema.createTable("people", { columns: { id } });
  await schema.createTable("passports", {
    columns: { person_id: integer, code: { type: "varchar", length: 9 } },
    primaryKey: ["person_id"],
    indexes: [{ columns: ["code"], unique: true }],
    foreignKeys: [{ columns: ["person_id"], references: "people" }],
  });
  await schema.createTable('a"} b', {
    columns: { "2nd pk": { ...integer, nullable: true }, pk: { type: "enum", values: ["<b>", "ok"] } },
    foreignKeys: [{ columns: ["2nd pk"], references: "people" }],
  });
  assert.equal((await cli(db.folder, ["schema:diagram", "--url", db.url])).out, EXPECTED);

  await succeeds(cli(db.folder, ["db:pull", "--url", db.url]));
  const { out, err } = await cli(db.folder, ["schema:diagram"]);
  assert.deepEqual([out.split("\n").sort(), err], [EXPECTED.split("\n").sort(), ""]);
});
