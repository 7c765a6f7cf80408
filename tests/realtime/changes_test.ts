import assert from "node:assert/strict";
import {
  BaseModel,
  Column,
  DeletedAt,
  gte,
  increment,
  Model,
  type ModelClass,
  PrimaryKey,
  RealTimeSync,
  sql,
} from "../../mod.ts";
import { openSocket } from "../support/clients.ts";
import { captureReports } from "../support/reports.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";

@Model({ tableName: "notes" })
class StickyNote extends BaseModel {
  @PrimaryKey({ type: "integer" })
  id!: number;
  @Column({ type: "integer", name: "Times Read", defaultValue: 0 })
  reads!: number;
  @Column({ type: "text", hidden: true, defaultValue: "secret" })
  pin!: string;
}

async function watching(db: TestDatabase, ...models: ModelClass[]) {
  const all = new AsyncDisposableStack();
  all.use(captureReports());
  await db.sync(...models);
  const sync = all.use(new RealTimeSync({ port: 0, adapter: db.adapter, models }));
  await sync.start();
  const socket = all.use(await openSocket(`ws://127.0.0.1:${sync.port}`));
  const brief = async (count: number) =>
    (await socket.take(count)).map(({ type, payload }) => `${type.split("_").at(-1)} ${payload.id}`);
  return { ...socket, sync, brief, [Symbol.asyncDispose]: () => all.disposeAsync() };
}

onEveryDatabase("committed writes arrive, from any program, and nothing that rolled back", async (db) => {
  await using live = await watching(db, StickyNote);
  const other = await db.connect();
  const note = await StickyNote.create({ id: 1 });
  assert.deepEqual(await live.next(), { type: "STICKY_NOTE_CREATED", payload: { id: 1, reads: 0 } });
  await other.execute(sql`UPDATE notes SET ${sql.identifier("Times Read")} = 5`);
  assert.deepEqual(await live.next(), { type: "STICKY_NOTE_UPDATED", payload: { id: 1, reads: 5 } });

  await assert.rejects(
    db.adapter.transaction(() => StickyNote.create({ id: 2 }).then(() => Promise.reject(new Error("no")))),
  );
  await db.adapter.transaction(async (tx) => {
    await tx.transaction(() => StickyNote.create({ id: 3 }).then(() => Promise.reject(new Error("no")))).catch(
      () => {},
    );
    await StickyNote.create({ id: 4 });
  });
  await other.execute("UPDATE notes SET id = 5 WHERE id = 4");
  await note.delete();
  assert.deepEqual(await live.brief(4), ["CREATED 4", "DELETED 4", "CREATED 5", "DELETED 1"]);
});

onEveryDatabase("a transaction larger than a page of the log arrives whole, once and in order", async (db) => {
  await using live = await watching(db, StickyNote);
  const ids = Array.from({ length: 1500 }, (_, i) => i + 1);
  await StickyNote.createMany(ids.map((id) => ({ id })));
  await StickyNote.create({ id: 0 });
  assert.deepEqual(await live.brief(1501), [...ids, 0].map((id) => `CREATED ${id}`));
});

onEveryDatabase("a slow transaction that commits after a later one is not skipped", async (db) => {
  await using live = await watching(db, StickyNote);
  await using slow = await (await db.connect()).begin();
  await slow.execute("INSERT INTO notes (id) VALUES (1)");
  await StickyNote.create({ id: 2 });
  assert.deepEqual(await live.brief(1), ["CREATED 2"]);
  await slow.commit();
  assert.deepEqual(await live.brief(1), ["CREATED 1"]);
}, { skip: { sqlite: "it has one writer at a time" } });

onEveryDatabase("concurrent writers' changes to a row arrive in the order in which they were made", async (db) => {
  await using live = await watching(db, StickyNote);
  await StickyNote.createMany([{ id: 0 }, { id: 1 }]);
  await live.take(2);
  await Promise.all(Array.from({ length: 4 }, async (_, writer) => {
    const adapter = await db.connect({ poolSize: 1 });
    for (let i = 0; i < 30; i++) {
      await StickyNote.using(adapter).where({ id: (writer + i) % 2 }).update({ reads: increment() });
    }
  }));
  const byRow = Object.groupBy((await live.take(120)).map(({ payload }) => payload), ({ id }) => id);
  for (const rows of Object.values(byRow)) {
    assert.deepEqual(
      rows!.map(({ reads }) => reads),
      Array.from({ length: 60 }, (_, i) => i + 1),
    );
  }
});

onEveryDatabase("a change carries each type as a query gives it", async (db) => {
  @Model({ tableName: "samples" })
  class Sample extends BaseModel {
    @PrimaryKey({ type: "bigint" })
    id!: bigint;
    @Column({ type: "decimal", precision: 32, scale: 2 })
    long!: string;
    @Column({ type: "decimal", precision: 8, scale: 2 })
    short!: string;
    @Column({ type: "float" })
    ratio!: number;
    @Column({ type: "boolean" })
    flag!: boolean;
    @Column({ type: "timestamp" })
    at!: Date;
    @Column({ type: "date" })
    day!: string;
    @Column({ type: "time" })
    clock!: string;
    @Column({ type: "json" })
    meta!: unknown;
    @Column({ type: "json" })
    word!: unknown;
    @Column({ type: "bytes" })
    blob!: Uint8Array;
    @Column({ type: "bigint", array: true })
    serials!: bigint[];
    @Column({ type: "text" })
    body!: string;
    @Column({ type: "uuid", nullable: true })
    token!: string | null;
  }
  await using live = await watching(db, Sample);
  const row = await Sample.create({
    ...{
      id: 9007199254740993n,
      long: "123456789012345678901234567890.10",
      short: "2.50",
      ratio: 0.1 + 0.2,
      flag: true,
    },
    ...{
      at: new Date("2031-11-02T04:30:00.007Z"),
      day: "2031-04-01",
      clock: "18:30:00",
      meta: { a: [1, "é"] },
      word: "12",
    },
    ...{ blob: new Uint8Array([0, 255]), serials: [9007199254740995n], body: `["😀\\'${"x".repeat(100_000)}` },
  });
  assert.deepEqual((await live.next()).payload, row.toJSON());
});

onEveryDatabase("rows that leave or enter a model's scopes are deleted or created", async (db) => {
  @Model({ tableName: "offers", defaultScope: { price: gte("9.50") } })
  class Offer extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "decimal", precision: 8, scale: 2 })
    price!: string;
    @DeletedAt()
    deletedAt!: Date | null;
    override toJSON() {
      return { id: this.id };
    }
  }
  await using live = await watching(db, Offer);
  const [cheap, dear] = await Offer.createMany([{ price: "1.00" }, { price: "10.00" }]);
  await dear.delete();
  await dear.increment("price");
  await dear.restore();
  await cheap.assign({ price: "100.00" }).save();
  assert.deepEqual(await live.brief(3), ["CREATED 2", "DELETED 2", "CREATED 2"]);
  assert.deepEqual(await live.next(), { type: "OFFER_CREATED", payload: { id: 1 } });
});

onEveryDatabase(
  "TRUNCATE is an event, another role's write is logged, and a lost connection loses nothing",
  async (db) => {
    await using live = await watching(db, StickyNote);
    const other = await db.connect({ poolSize: 1 });
    const role = `rex_test_${crypto.randomUUID().slice(0, 8)}`;
    await other.execute(`BEGIN; CREATE ROLE ${role}; GRANT INSERT ON notes TO ${role}; SET LOCAL ROLE ${role};
    INSERT INTO notes (id) VALUES (1); RESET ROLE; DROP OWNED BY ${role}; DROP ROLE ${role}; COMMIT`);
    await other.execute(`TRUNCATE notes; INSERT INTO notes (id) VALUES (2);
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()`);
    assert.deepEqual(await live.brief(3), ["CREATED 1", "TRUNCATED undefined", "CREATED 2"]);
  },
  { only: "postgres" },
);

onEveryDatabase("REPLACE and a trigger that rewrites the row are logged in order", async (db) => {
  await db.sync(StickyNote);
  await db.adapter.execute(
    `CREATE TRIGGER bump AFTER INSERT ON notes BEGIN UPDATE notes SET "Times Read" = 9 WHERE id = NEW.id; END`,
  );
  await using live = await watching(db, StickyNote);
  await db.adapter.execute("INSERT INTO notes (id) VALUES (1); REPLACE INTO notes (id) VALUES (1)");
  assert.deepEqual(await live.brief(5), ["CREATED 1", "UPDATED 1", "DELETED 1", "CREATED 1", "UPDATED 1"]);
}, { only: "sqlite" });

onEveryDatabase("a value of a type that Rex lacks arrives as a query gives it, or not at all", async (db) => {
  @Model({ tableName: "visits" })
  class Visit extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "text", native: { postgres: "interval" } })
    stay!: string;
    @Column({ type: "text", native: { postgres: "place" } })
    place!: string;
  }
  await db.adapter.execute("CREATE TYPE place AS (name text, floor int)");
  await using live = await watching(db, Visit);
  await db.adapter.execute("SET LOCAL intervalstyle = iso_8601; INSERT INTO visits VALUES (1, '1 day', '(x,1)')");
  assert.deepEqual((await live.next()).payload, { id: 1, stay: "1 day" });
}, { only: "postgres" });
