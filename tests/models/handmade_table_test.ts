import assert from "node:assert/strict";
import {
  BaseModel,
  between,
  Column,
  CreatedAt,
  eq,
  type Filter,
  gt,
  gte,
  lt,
  lte,
  Model,
  ne,
  oneOf,
  PrimaryKey,
  QueryBuilder,
  sql,
  UpdatedAt,
  Version,
} from "../../mod.ts";
import { issuesFrom } from "../support/assertions.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";

@Model({ tableName: "todos" })
class Todo extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "varchar" })
  title!: string;
  @Column({ type: "boolean", defaultValue: "false" })
  completed!: boolean;
  @Column({ type: "timestamp", defaultValue: "CURRENT_TIMESTAMP" })
  createdAt!: Date;
}

@Model({ tableName: "todos" })
class BareTodo extends BaseModel {
  @PrimaryKey() @Column({ type: "integer" })
  id!: number;
  @Column({ type: "varchar" })
  title!: string;
  @Column({ type: "boolean" })
  completed!: boolean;
  @Column({ type: "timestamp" })
  createdAt!: Date;
}

function createTodos(db: TestDatabase) {
  return db.adapter.execute(db.pick({
    sqlite: `CREATE TABLE todos (id INTEGER PRIMARY KEY AUTOINCREMENT, title TEXT NOT NULL,
      completed BOOLEAN NOT NULL DEFAULT 0, createdAt TIMESTAMP DEFAULT CURRENT_TIMESTAMP)`,
    postgres: `CREATE TABLE todos (id SERIAL PRIMARY KEY, title TEXT NOT NULL,
      completed BOOLEAN NOT NULL DEFAULT false, "createdAt" TIMESTAMP DEFAULT CURRENT_TIMESTAMP)`,
    mysql: `CREATE TABLE todos (id INT AUTO_INCREMENT PRIMARY KEY, title TEXT NOT NULL,
      completed BOOLEAN NOT NULL DEFAULT 0, createdAt TIMESTAMP DEFAULT CURRENT_TIMESTAMP)`,
  }));
}

onEveryDatabase("a table made by hand gives its defaults back, whether or not the model declares them", async (db) => {
  await createTodos(db);
  for (const todo of [new Todo(), new BareTodo()]) {
    assert.deepEqual(await issuesFrom(todo.save()), ["title: is required"]);
    todo.title = "a";
    await todo.save(db.adapter);
    assert.equal(todo.completed, false);
    assert.ok(Math.abs(todo.createdAt.getTime() - Date.now()) < 600_000, `${todo.createdAt.toISOString()} is not now`);
    todo.completed = true;
    await todo.save();
    assert.deepEqual((await Todo.findById(todo.id))!.toJSON(), todo.toJSON());
  }
  assert.equal(await BareTodo.where({ completed: true }).count(), 2);
});

onEveryDatabase("timestamps and versions need no default in the table", async (db) => {
  @Model({ tableName: "stamps", naming: "snake_case" })
  class Stamp extends BaseModel {
    @PrimaryKey({ type: "integer" })
    id!: number;
    @CreatedAt()
    createdAt!: Date;
    @UpdatedAt()
    updatedAt!: Date;
    @Version()
    version!: number;
  }
  const time = db.pick({ sqlite: "TIMESTAMP", postgres: "TIMESTAMP", mysql: "DATETIME(3)" });
  await db.adapter.execute(
    `CREATE TABLE stamps (id INT PRIMARY KEY, created_at ${time} NOT NULL, updated_at ${time} NOT NULL, version INT NOT NULL)`,
  );
  const before = new Date();
  const stamp = await Stamp.create({ id: 1 });
  assert.ok(stamp.createdAt >= before && stamp.createdAt <= new Date());
  assert.deepEqual([stamp.updatedAt, stamp.version], [stamp.createdAt, 1]);
});

const COMPARISONS = [
  ["=", eq, (a: number, b: number) => a === b],
  ["<>", ne, (a: number, b: number) => a !== b],
  [">", gt, (a: number, b: number) => a > b],
  [">=", gte, (a: number, b: number) => a >= b],
  ["<", lt, (a: number, b: number) => a < b],
  ["<=", lte, (a: number, b: number) => a <= b],
] as const;

async function checkComparisons(db: TestDatabase) {
  await createTodos(db);
  const insertText = (text: string) =>
    db.adapter.execute(
      sql`insert into todos (title, ${sql.identifier("createdAt")}) values ('other program', ${sql.raw(`'${text}'`)})`,
    );
  await db.adapter.execute("insert into todos (title) values ('database')");
  // The hours in which American clocks change, and a noon whose text forms sort the wrong way round.
  const written = ["2021-03-14T02:30:00Z", "2021-11-07T04:00:00Z", "2021-06-01T12:00:01Z"].map((text) =>
    new Date(text)
  );
  await BareTodo.createMany(written.map((createdAt) => ({ title: "Rex", createdAt })));
  await insertText(
    db.pick({ sqlite: "2021-06-01T12:00:00.000Z", postgres: "2021-06-01T12:00:00.000Z", mysql: "2021-06-01T12:00:00" }),
  );
  await insertText("2021-06-01 12:00:00");
  const rows = await Todo.query().orderBy("id").all();
  const noon = new Date("2021-06-01T12:00:00Z");
  assert.deepEqual(rows.slice(1).map((row) => row.createdAt), [...written, noon, noon]);
  assert.ok(Math.abs(rows[0].createdAt.getTime() - Date.now()) < 600_000);

  const builder = new QueryBuilder().select("id").from("todos").orderBy("id");
  const built = async (query: typeof builder) => (await query.execute(db.adapter)).rows.map((row) => row.id);
  const found = (filter: Filter<Todo>) => Todo.where(filter).orderBy("id").pluck("id");
  const idsWhere = (test: (time: number) => boolean) =>
    rows.filter((row) => test(row.createdAt.getTime())).map((row) => row.id);
  for (
    const time of [
      rows[0].createdAt.getTime(),
      written[0].getTime(),
      written[1].getTime(),
      noon.getTime(),
      noon.getTime() + 1,
    ]
  ) {
    const date = new Date(time);
    for (const [sign, operator, holds] of COMPARISONS) {
      const expected = idsWhere((stored) => holds(stored, time));
      assert.deepEqual(await found({ createdAt: operator(date) }), expected, `model: ${sign} ${date.toISOString()}`);
      assert.deepEqual(
        await built(builder.where("createdAt", sign, date)),
        expected,
        `builder: ${sign} ${date.toISOString()}`,
      );
    }
    const same = idsWhere((stored) => stored === time);
    assert.deepEqual(await found({ createdAt: oneOf([date]) }), same);
    assert.deepEqual(await found({ createdAt: between(date, date) }), same);
    assert.deepEqual(await built(builder.whereIn("createdAt", [date])), same);
    assert.deepEqual(await built(builder.whereBetween("createdAt", [date, date])), same);
  }
  assert.deepEqual(await Todo.query().orderBy("createdAt").pluck("id"), [2, 5, 6, 4, 3, 1]);
  assert.deepEqual(await Todo.where({ id: oneOf([4, 5]) }).max("createdAt"), written[2]);
}

onEveryDatabase("comparing with a Date is right whoever wrote the row, in any time zone", async (db) => {
  const zone = process.env.TZ;
  try {
    for (const [name, offset] of [["UTC", 0], ["America/Los_Angeles", 480], ["Asia/Kolkata", -330]] as const) {
      process.env.TZ = name;
      assert.equal(new Date(0).getTimezoneOffset(), offset);
      await checkComparisons(db);
      await db.adapter.execute("drop table todos");
    }
  } finally {
    if (zone === undefined) delete process.env.TZ;
    else process.env.TZ = zone;
  }
});
