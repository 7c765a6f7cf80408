import assert from "node:assert/strict";
import { connect } from "../../src/client/mod.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { until } from "../support/until.ts";
import { insertReadings, labelOf, Reading, Receipt } from "./bulk.ts";
import { PausedReader } from "./paused_reader.ts";
import { startSyncServer } from "./server.ts";

/** 24 MB: more than the kernel and the server together will hold for one socket. */
const [ROWS, WIDTH] = [6000, 4000];

onEveryDatabase("a client that stops reading holds up no other, and later gets each change once", async (db) => {
  await db.sync(Reading);
  await using server = await startSyncServer("./bulk.ts", db.url);
  using paused = await PausedReader.subscribe(server.url, "Reading");
  using client = connect(server.url);
  const [prompt, late] = [new Receipt(WIDTH), new Receipt(WIDTH)];
  await client.changes("Reading", {}, prompt.add).ready;

  await insertReadings(db.adapter, ROWS, WIDTH);
  await until("the reading client has every row", () => prompt.count === ROWS);
  const readUpTo = (count: number) =>
    until(`the paused client has ${count} rows`, async () => {
      (await paused.next()).forEach(late.add);
      return late.count >= count;
    });
  await readUpTo(ROWS);

  // A repeat would come before this row does.
  await Reading.create({ id: 0, label: labelOf(0, WIDTH) });
  await readUpTo(ROWS + 1);
  await until("the reading client has the last row", () => prompt.count > ROWS);
  assert.deepEqual([prompt.count, late.count], [ROWS + 1, ROWS + 1]);
});
