import assert from "node:assert/strict";
import { BaseModel, Column, Model, PrimaryKey } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";

@Model({ tableName: "open_tasks", view: true })
class OpenTask extends BaseModel {
  @PrimaryKey({ type: "integer" })
  id!: number;

  @Column({ type: "integer" })
  points!: number;
}

onEveryDatabase("the model of a view reads, and refuses every write", async (db) => {
  // PostgreSQL and MySQL would write through a view this simple.
  await db.adapter.execute(`CREATE TABLE tasks (id integer PRIMARY KEY, points integer);
    INSERT INTO tasks VALUES (1, 3); CREATE VIEW open_tasks AS SELECT * FROM tasks`);
  const task = (await OpenTask.findById(1))!;
  const writes = [
    () => OpenTask.create({ id: 2, points: 1 }),
    () => OpenTask.upsert({ id: 1, points: 1 }),
    () => task.assign({ points: 9 }).save(),
    () => task.increment("points"),
    () => task.delete(),
    () => OpenTask.where({ id: 1 }).update({ points: 9 }),
    () => OpenTask.where({ id: 1 }).delete(),
  ];
  for (const write of writes) {
    await assert.rejects(Promise.try<unknown, []>(write), /OpenTask: it is a view, so it is read-only/);
  }
  await task.reload();
  assert.deepEqual([task.points, await OpenTask.query().count()], [3, 1]);
});
