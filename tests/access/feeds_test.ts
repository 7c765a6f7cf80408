import assert from "node:assert/strict";
import { or } from "../../mod.ts";
import { startSync } from "../realtime/engine_support.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { model } from "../support/evolving.ts";

onEveryDatabase("feeds share a list of changes only where its rows and columns are the same", async (db) => {
  const Wage = model("Wage", {
    owner: { type: "integer" },
    amount: { type: "integer", access: { read: (user) => user?.id === 3 } },
  }, { access: { read: (user) => or({ owner: 0 }, { owner: user!.id }) } });
  await db.sync(Wage);
  await using sync = await startSync(db, [Wage]);
  const members = [];
  for (const id of [1, 2, 3, 4, 5]) {
    const member = await sync.open({ id });
    members.push({ member, feed: await member.feed("Wage") });
  }
  await Wage.createMany([{ owner: 0, amount: 7 }, { owner: 5, amount: 8 }]);
  for (const { member } of members) await member.settled();
  const common = { id: 1, owner: 0 };
  assert.deepEqual(
    members.map(({ feed }) => feed.changes.map(({ row }) => row)),
    [[common], [common], [{ ...common, amount: 7 }], [common], [common, { id: 2, owner: 5 }]],
  );
});
