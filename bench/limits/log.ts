/** The change log's `maxBytes`, under a feed that never reads. */
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { openFeed } from "../../tests/changes/support.ts";
import { labelOf, Reading } from "../../tests/faults/bulk.ts";
import { firsts } from "../../tests/support/migrations.ts";
import { eachDatabase } from "../databases.ts";

const WIDTH = 64 << 10;
const ROWS_PER_GIB = 2 ** 30 / WIDTH;
/** A change is pruned two passes after it was written, and a pass starts every ten seconds. */
const THREE_PASSES_MS = 30_000;

export async function tryLogSize(): Promise<void> {
  for await (const db of eachDatabase()) {
    await db.sync(Reading);
    await using stalled = await openFeed({ models: [Reading], signal: undefined });
    let written = 0;
    const logged = async (): Promise<number> =>
      Number((await firsts(db.adapter, "SELECT COUNT(*) FROM rex_changes WHERE new_row IS NOT NULL"))[0]);
    const writeUpTo = async (gib: number): Promise<void> => {
      while (written < gib * ROWS_PER_GIB) {
        await Reading.create({ id: ++written, label: labelOf(written, WIDTH) });
        // SQLite's writes would otherwise keep the pruner's timer from firing.
        if (written % 100 === 0) await sleep(0);
      }
      await sleep(THREE_PASSES_MS);
    };

    await writeUpTo(0.98);
    assert.equal(await logged(), written);
    await writeUpTo(2);
    while (await logged() > ROWS_PER_GIB) await sleep(5000);
    await sleep(THREE_PASSES_MS);
    const kept = await logged() / ROWS_PER_GIB;
    assert.ok(kept > 0.9, `Only ${kept} GiB were kept.`);
    assert.deepEqual(await stalled.brief(1), ["reset Reading"]);
    console.log(`${db.kind}: the log kept all of 0.98 GiB, and ${kept.toFixed(2)} of 2 GiB`);
  }
}
