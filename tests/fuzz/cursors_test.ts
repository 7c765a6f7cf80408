import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "npm:fast-check@^5.0.1";
import { changeFeed } from "../../mod.ts";
import { ChangeLog } from "../../src/changes/log.ts";
import { splitCursor } from "../../src/changes/feed_changes.ts";
import { asAdapter } from "../../src/database/choose_adapter.ts";
import { untyped } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { captureReports } from "../support/reports.ts";
import { MARK, mutatedJson, mutatedText, oneOf } from "./mutations.ts";
import { ORDERED, storeThings, Thing } from "./queries.ts";
import { accepts, fuzz } from "./support.ts";

onEveryDatabase("any page cursor gives a page or a clear refusal, and no text of it becomes SQL", async (db) => {
  await storeThings(db);
  const sorted = (field: string) => Thing.query().orderBy(untyped(field));
  const forgeries = [];
  for (const field of Object.keys(ORDERED)) {
    const real = (await sorted(field).page({ first: 1 })).endCursor!;
    const inside = mutatedJson(oneOf(JSON.parse(Buffer.from(real, "base64url").toString())));
    const cursors = fc.oneof(
      { weight: 5, arbitrary: inside.map((json) => Buffer.from(json).toString("base64url")) },
      mutatedText(oneOf(real)),
    );
    forgeries.push(fc.tuple(oneOf(field), cursors, oneOf("after", "before")));
  }
  await fuzz("page cursor", fc.oneof(...forgeries), ([field, cursor, side]) =>
    accepts(async () => {
      const sent = await db.statements(() => sorted(field).page({ first: 2, [side]: cursor }));
      assert.ok(!sent.join().includes(MARK), "The sender's text is in the SQL.");
    }), 2);
});

onEveryDatabase("any change cursor is read from or found to be unknown", async (db) => {
  using _reports = captureReports();
  await db.sync(Thing);
  await using feed = changeFeed({ models: [Thing] });
  await feed.ready;
  const real = [feed.cursor!];
  await db.adapter.execute("INSERT INTO things (name) VALUES ('a'), ('b'); UPDATE things SET id = id + 10");
  for await (const { cursor } of feed) if (real.push(cursor) > 6) break;
  const [epoch] = real[0].split(".");
  const log = new ChangeLog(asAdapter(db.adapter), epoch);
  const number = fc.oneof(fc.nat(9), oneOf(2 ** 31, 2 ** 32 + 3, 10 ** 15 - 1, 2 ** 63, 2 ** 64));
  const renumbered = fc.tuple(oneOf(...real), fc.array(fc.option(number, { freq: 2 }), { minLength: 8 }))
    .map(([cursor, numbers]) => {
      let at = 0;
      return cursor.slice(epoch.length).replace(/\d+/g, (old) => String(numbers[at++] ?? old));
    });
  const invented = fc.array(fc.tuple(oneOf("-", "_", ""), number)).map((parts) => `.1${parts.flat().join("")}`);
  const tails = fc.oneof(mutatedText(oneOf(...real.map((cursor) => cursor.slice(epoch.length)))), renumbered, invented);
  await fuzz("change cursor", tails, async (tail) => {
    const position = log.positionOf(splitCursor(epoch + tail)[0]);
    const page = position === undefined ? undefined : await log.read(position);
    if (page) assert.notEqual(log.positionOf(log.cursorOf(page.position)), undefined, "It leads to no cursor.");
    return page !== undefined;
  }, 2);
});

onEveryDatabase("a page cursor with an instant that no database writes is refused", async (db) => {
  await storeThings(db);
  const query = Thing.query().orderBy("seenAt");
  const [tag] = JSON.parse(Buffer.from((await query.page({ first: 1 })).endCursor!, "base64url").toString());
  for (const instant of ["0000-01-01", "9999-12-31T23:59:59-99:99"]) {
    const after = Buffer.from(JSON.stringify([tag, instant, 1])).toString("base64url");
    await assert.rejects(query.page({ first: 1, after }), /The cursor is not from a page of Thing/);
  }
});
