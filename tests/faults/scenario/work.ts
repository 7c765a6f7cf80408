/** One transaction's writes, each through the models or in raw SQL, and noted for the journal. */
import { type DatabaseAdapter, type Filter, type ModelClass, oneOf, type Values } from "../../../mod.ts";
import type { Dice } from "../../access/property/dice.ts";
import type { Change, Journal } from "./journal.ts";
import { MODELS, type Name, type Row, type Stamped } from "./models.ts";

type Columns = Record<string, unknown>;

/** What the database does to other rows when one is deleted. */
const ON_DELETE: Partial<Record<Name, { name: Name; key: string; setsNull?: boolean }[]>> = {
  Team: [{ name: "Membership", key: "teamId" }, { name: "Task", key: "teamId" }],
  Task: [{ name: "Note", key: "taskId" }],
  Tag: [{ name: "Note", key: "tagId", setsNull: true }],
};

const modelOf = (name: Name) => MODELS[name] as ModelClass<Stamped>;
const tableOf = (name: Name) => `${name.toLowerCase()}s`;
const columnOf = (property: string) => property.replace(/Id$/, "_id");
const marks = (items: readonly unknown[]) => `(${items.map(() => "?").join(", ")})`;
export const idsOf = (rows: readonly Row[]): number[] => rows.map(({ id }) => id);

const COLUMNS: Record<Name, string[]> = {
  Ledger: ["total"],
  Account: ["balance", "ledgerId"],
  Team: [],
  Membership: ["userId", "teamId"],
  Tag: [],
  Task: ["weight", "state", "teamId"],
  Note: ["userId", "weight", "body", "secret", "remark", "taskId", "tagId"],
};

/** Thrown to roll back on purpose. */
export class Abandoned extends Error {}

export class Work {
  readonly changes: Change[] = [];

  constructor(readonly adapter: DatabaseAdapter, readonly dice: Dice, readonly journal: Journal) {}

  /** Rows may be written only after this, so that the journal knows what they were. */
  async lock(name: Name, filter?: Columns, limit?: number): Promise<Row[]> {
    const query = this.#query(name, filter).select(["id", "stamp", ...COLUMNS[name]] as "id"[]).orderBy("id");
    const rows = await (limit ? query.limit(limit) : query).forUpdate().all();
    return rows.map((row) => ({ ...row } as Row));
  }

  ids(name: Name): Promise<number[]> {
    return this.#query(name).orderBy("id").pluck("id");
  }

  async insert(name: Name, values: readonly (Columns & { id: number })[]): Promise<void> {
    if (values.length === 0) return;
    const rows = values.map((row) => ({ ...row, stamp: this.journal.tick() }));
    if (this.#raw()) {
      const columns = Object.keys(rows[0]);
      await this.adapter.execute(
        `INSERT INTO ${tableOf(name)} (${columns.map(columnOf)}) VALUES ${rows.map(() => marks(columns))}`,
        rows.flatMap(Object.values),
      );
    } else await modelOf(name).using(this.adapter).createMany(rows as Values<Stamped>[]);
    for (const after of rows) this.#note(name, undefined, after);
  }

  async update(name: Name, rows: readonly Row[], values: Columns): Promise<void> {
    if (rows.length === 0) return;
    const [set, ids] = [{ ...values, stamp: this.journal.tick() }, idsOf(rows)];
    const query = this.#query(name, { id: oneOf(ids) });
    if (this.#raw()) {
      const assignments = Object.keys(set).map((property) => `${columnOf(property)} = ?`);
      await this.adapter.execute(
        `UPDATE ${tableOf(name)} SET ${assignments} WHERE id IN ${marks(ids)}`,
        [...Object.values(set), ...ids],
      );
    } else if (rows.length > 1 || "id" in set) await query.update(set);
    else await (await query.firstOrFail()).assign(set).save();
    for (const before of rows) this.#note(name, before, { ...before, ...set });
  }

  async delete(name: Name, rows: readonly Row[]): Promise<void> {
    if (rows.length === 0) return;
    const ids = idsOf(rows);
    await this.#noteCascades(name, ids);
    if (this.#raw()) await this.adapter.execute(`DELETE FROM ${tableOf(name)} WHERE id IN ${marks(ids)}`, ids);
    else await this.#query(name, { id: oneOf(ids) }).delete();
    for (const before of rows) this.#note(name, before);
  }

  /** The join table has no model, and so no feed and no place in the journal. */
  async setTags(task: Row, tagIds: readonly number[]): Promise<void> {
    if (this.#raw()) {
      await this.adapter.execute("DELETE FROM tasks_tags WHERE task_id = ?", [task.id]);
      for (const id of new Set(tagIds)) {
        await this.adapter.execute("INSERT INTO tasks_tags (task_id, tag_id) VALUES (?, ?)", [task.id, id]);
      }
    } else {
      const tags = await MODELS.Tag.using(this.adapter).where({ id: oneOf(tagIds) }).all();
      await (await MODELS.Task.using(this.adapter).where({ id: task.id }).firstOrFail()).related("tags").set(tags);
    }
  }

  /** Runs `step` in a savepoint, which is rolled back unless `keep`. */
  async savepoint(keep: boolean, step: () => Promise<void>): Promise<void> {
    const { length } = this.changes;
    try {
      await this.adapter.transaction(async () => {
        await step();
        if (!keep) throw new Abandoned();
      });
    } catch (error) {
      if (!(error instanceof Abandoned)) throw error;
      this.changes.length = length;
    }
  }

  async #noteCascades(parent: Name, ids: readonly number[]): Promise<void> {
    for (const { name, key, setsNull } of ON_DELETE[parent] ?? []) {
      const rows = await this.lock(name, { [key]: oneOf(ids) });
      if (!setsNull && rows.length > 0) await this.#noteCascades(name, idsOf(rows));
      for (const before of rows) this.#note(name, before, setsNull ? { ...before, [key]: null } : undefined);
    }
  }

  #query(name: Name, filter?: Columns) {
    const query = modelOf(name).using(this.adapter).query();
    return filter ? query.where(filter as Filter<Stamped>) : query;
  }

  #raw(): boolean {
    return this.dice.chance(40);
  }

  #note(name: Name, before?: Row, after?: Row): void {
    this.changes.push({ name, before, after, at: this.journal.tick() });
  }
}
