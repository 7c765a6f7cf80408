/** One large transaction, and the clients that it is sent to. */
import assert from "node:assert/strict";
import { BaseModel, Column, type DatabaseAdapter, Model, PrimaryKey } from "../../mod.ts";
import type { WireChange } from "../../src/protocol/sync.ts";

@Model({ tableName: "readings", access: { read: true } })
export class Reading extends BaseModel {
  @PrimaryKey({ type: "integer" })
  id!: number;
  @Column({ type: "text" })
  label!: string;
}

export const MODELS = { Reading };

const BATCH = 1000;

/** Inserts the readings 1 to `count` in one transaction. Each label has `width` characters. */
export async function insertReadings(adapter: DatabaseAdapter, count: number, width: number): Promise<void> {
  await adapter.transaction(async (tx) => {
    for (let done = 0; done < count; done += BATCH) {
      const ids = Array.from({ length: Math.min(BATCH, count - done) }, (_, i) => done + i + 1);
      const values = ids.flatMap((id) => [id, labelOf(id, width)]);
      await tx.execute(`INSERT INTO readings (id, label) VALUES ${ids.map(() => "(?, ?)")}`, values);
    }
  });
}

export function labelOf(id: number, width: number): string {
  return `reading ${id} `.padEnd(width, "x");
}

/** Counts a feed's changes, which must each be the insert of a reading that has not come before. */
export class Receipt {
  readonly #ids = new Set<unknown>();
  #wrong?: WireChange;

  constructor(readonly width: number) {}

  readonly add = (change: WireChange): void => {
    const id = change.key?.id as number;
    if (change.op !== "insert" || this.#ids.has(id) || change.row?.label !== labelOf(id, this.width)) {
      this.#wrong ??= change;
    }
    this.#ids.add(id);
  };

  get count(): number {
    assert.equal(this.#wrong, undefined);
    return this.#ids.size;
  }
}
