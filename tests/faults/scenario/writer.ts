import { setTimeout as sleep } from "node:timers/promises";
import { ForeignKeyViolationError, SerializationError, TimeoutError, UniqueViolationError } from "../../../mod.ts";
import type { Dice } from "../../access/property/dice.ts";
import type { TestDatabase } from "../../support/databases.ts";
import type { Journal } from "./journal.ts";
import type { Move } from "./moves.ts";
import { Abandoned, Work } from "./work.ts";

/** Losing a race to another writer is one more way to roll back. */
const ROLLBACKS = [Abandoned, SerializationError, TimeoutError, UniqueViolationError, ForeignKeyViolationError];

/** Its connections are its own and are never cut, so it always knows whether it committed. */
export class Writer {
  constructor(readonly db: TestDatabase, readonly dice: Dice, readonly journal: Journal) {}

  async commit(move: Move): Promise<void> {
    const work = new Work(this.db.adapter, this.dice, this.journal);
    await this.db.adapter.transaction(async (tx) => {
      // PostgreSQL would let a deadlock stand for a second.
      if (this.db.kind === "postgres") await tx.execute("SET LOCAL lock_timeout = 100");
      await move(work);
    });
    this.journal.commit(work.changes);
  }

  /** One random transaction, which may be slow to commit, or may not commit at all. */
  async attempt(moves: readonly Move[], slowPercent = 4): Promise<void> {
    const { dice } = this;
    // On SQLite a slow writer holds up all the others.
    const linger = (percent: number) => dice.chance(percent) && sleep(dice.below(this.db.kind === "sqlite" ? 60 : 250));
    try {
      await this.commit(async (work) => {
        for (const move of dice.several(1, 3, () => dice.pick(moves))) {
          await (dice.chance(20) ? work.savepoint(dice.chance(50), () => move(work)) : move(work));
          await linger(slowPercent / 4);
        }
        await linger(slowPercent);
        if (dice.chance(12)) throw new Abandoned();
      });
    } catch (error) {
      if (!ROLLBACKS.some((kind) => error instanceof kind)) throw error;
      this.journal.rollbacks++;
    }
  }
}
