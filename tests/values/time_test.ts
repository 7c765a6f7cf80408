import assert from "node:assert/strict";
import { BaseModel, Column, gt, lt, Model, PrimaryKey, QueryBuilder } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";

@Model({ tableName: "moments" })
class Moment extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "timestamp", defaultValue: "CURRENT_TIMESTAMP" })
  at!: Date;
  @Column({ type: "date", nullable: true })
  day?: string;
}

/** Around both clock changes in St John's, the suite's zone: as instants, and as text that a local reading would move. */
const INSTANTS = [
  ...["2024-03-10 02:30:00", "2024-03-10 05:29:59", "2024-03-10 05:30:00"],
  ...["2024-11-03 01:30:00", "2024-11-03 04:00:00", "2024-11-03 05:00:00"],
];
const dates = INSTANTS.map((text) => new Date(`${text}Z`));

for (const table of ["Rex's own", "a zone-less"]) {
  onEveryDatabase(`${table} timestamp column holds UTC across both clock changes, and dates stay put`, async (db) => {
    const zoneless = db.pick({
      sqlite: "id integer primary key, at timestamp",
      postgres: "id serial primary key, at timestamp",
      mysql: "id int auto_increment primary key, at datetime(6)",
    });
    const initial = db.kind === "mysql" ? "current_timestamp(6)" : "current_timestamp";
    if (table === "Rex's own") await db.sync(Moment);
    else await db.adapter.execute(`create table moments (${zoneless} not null default ${initial}, day date)`);
    await Moment.createMany(dates.map((at) => ({ at, day: "2024-03-01" })));

    const asText = db.pick({
      sqlite: "at, day",
      postgres:
        "to_char(timestamp 'epoch' + extract(epoch from at) * interval '1s', 'YYYY-MM-DD HH24:MI:SS'), day::text",
      mysql: "date_format(at, '%Y-%m-%d %H:%i:%s'), concat(day)",
    });
    const { rows } = await db.adapter.execute(`select ${asText} from moments order by id`);
    assert.deepEqual(rows.map(Object.values), INSTANTS.map((text) => [text, "2024-03-01"]));
    const expected = dates.map((at, i) => ({ id: i + 1, at, day: "2024-03-01" }));
    assert.deepEqual((await Moment.query().orderBy("at").all()).map((row) => ({ ...row })), expected);
    assert.deepEqual((await new QueryBuilder().from("moments").orderBy("id").execute()).rows, expected);
    assert.equal(await Moment.where({ at: lt(dates[2]), day: "2024-03-01" }).count(), 2);

    // The database's own clock, which may drop the fraction of a second, has to agree with a Date.
    const before = new Date(Date.now() - 60_000);
    await db.adapter.execute("insert into moments (day) values (null)");
    const now = await Moment.where({ at: gt(before) }).where({ at: lt(new Date(Date.now() + 60_000)) }).firstOrFail();
    assert.equal(await Moment.where({ at: now.at }).count(), 1);
    assert.equal((await new QueryBuilder().from("moments").where("at", "=", now.at).execute()).rowCount, 1);
  });
}

onEveryDatabase("cursors keep the microseconds of a column that has them", async ({ adapter, pick }) => {
  const type = pick({ sqlite: "timestamp", postgres: "timestamptz", mysql: "datetime(6)" });
  const rows = ["123401", "123100", "123400", "124000", "123100"].map((f, i) =>
    `(${i + 1}, '2024-01-01 00:00:00.${f}')`
  );
  await adapter.execute(`create table moments (id int primary key, at ${type} not null, day date);
    insert into moments (id, at) values ${rows}`);
  for (const direction of ["ASC", "DESC"] as const) {
    const seen: number[] = [];
    for (let after: string | undefined, more = true; more && seen.length < 10;) {
      const page = await Moment.query().orderBy("at", direction).page({ first: 1, after });
      seen.push(...page.rows.map((row) => row.id));
      [after, more] = [page.endCursor ?? undefined, page.hasNextPage];
    }
    assert.deepEqual(seen.toSorted(), [1, 2, 3, 4, 5]);
    assert.equal(seen.at(direction === "ASC" ? -1 : 0), 4);
  }
});
