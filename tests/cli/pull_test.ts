import assert from "node:assert/strict";
import { join } from "node:path";
import { sql } from "../../mod.ts";
import { data } from "../support/clients.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { CLI, cli, deno, startServer, succeeds } from "../support/commands.ts";

const id = { type: "integer", generated: true } as const;
const integer = { type: "integer" } as const;

onEveryDatabase("db:pull copes with awkward names and keys, and keeps edited files", async (db) => {
  const { schema } = db.adapter;
  await schema.createTable("people", { columns: { id, save: { type: "text", defaultValue: 'a"b${c}`\\' } } });
  await schema.createTable("classes", {
    columns: { id, "2nd name": { type: "text", nullable: true }, teacher_id: integer, tutor_id: integer },
    foreignKeys: [{ columns: ["teacher_id"], references: "people" }, { columns: ["tutor_id"], references: "people" }],
  });
  await schema.createTable("passports", {
    columns: { person_id: integer, number: { type: "bigint" } },
    primaryKey: ["person_id"],
    foreignKeys: [{ columns: ["person_id"], references: "people", onDelete: "CASCADE" }],
  });
  await schema.createTable("follows", {
    columns: { follower_id: integer, idol_id: integer },
    primaryKey: ["follower_id", "idol_id"],
    foreignKeys: [{ columns: ["follower_id"], references: "people" }, { columns: ["idol_id"], references: "people" }],
  });
  await schema.createTable("Order Details", {
    columns: { line: integer, region: integer },
    primaryKey: ["region", "line"],
  });
  await schema.createTable("returns", {
    columns: { id, region: integer, line: integer },
    foreignKeys: [{ columns: ["region", "line"], references: "Order Details", referencedColumns: ["region", "line"] }],
  });
  await schema.createTable("dates", { columns: { day: { type: "date" } } });
  await db.adapter.execute(sql`INSERT INTO people (id) VALUES (1), (2); INSERT INTO follows VALUES (1, 2);
    INSERT INTO classes (teacher_id, tutor_id) VALUES (1, 2); INSERT INTO passports VALUES (2, 9007199254740993);
    INSERT INTO ${sql.identifier("Order Details")} VALUES (7, 3); INSERT INTO returns (region, line) VALUES (3, 7);
    INSERT INTO dates VALUES ('2031-04-01')`);

  const pull = ["db:pull", "--url", db.url];
  await succeeds(cli(db.folder, ["init"]));
  await succeeds(cli(db.folder, pull));
  await succeeds(deno(db.folder, ["check", "models"]));
  {
    await using server = await startServer(db.folder, ["run", "-A", CLI, "serve", "--port", "0", "--url", db.url]);
    assert.deepEqual(
      await data(
        server.authority,
        `{
        getPerson(id: 2) { saveValue followers { id } idols { id } passport { number } classesAsTutor { column2ndName teacher { id } } }
        getOrderDetail(region: 3, line: 7) { returns { orderDetail { line } } }
        listDateRecords { day }
      }`,
      ),
      {
        getPerson: {
          saveValue: 'a"b${c}`\\',
          followers: [{ id: 1 }],
          idols: [],
          passport: { number: "9007199254740993" },
          classesAsTutor: [{ column2ndName: null, teacher: { id: 1 } }],
        },
        getOrderDetail: { returns: [{ orderDetail: { line: 7 } }] },
        listDateRecords: [{ day: "2031-04-01" }],
      },
    );
  }

  const [person, dates] = ["person.ts", "date_record.ts"].map((name) => join(db.folder, "models", name));
  await db.adapter.execute("ALTER TABLE dates ADD note TEXT");
  assert.doesNotMatch(await succeeds(cli(db.folder, pull)), /Wrote .*rex_/);
  assert.match(Deno.readTextFileSync(dates), /note!: string \| null/);
  Deno.writeTextFileSync(person, "// mine", { append: true });
  const refused = await cli(db.folder, pull);
  assert.deepEqual([refused.code, /person.ts.*--force/.test(refused.err)], [1, true]);
  assert.match(Deno.readTextFileSync(person), /mine/);
  await succeeds(cli(db.folder, [...pull, "--force"]));
  assert.doesNotMatch(Deno.readTextFileSync(person), /mine/);
});
