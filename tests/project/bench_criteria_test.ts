import assert from "node:assert/strict";
import { above, atLeast, atMost, verdict } from "../../bench/speed/core/criteria.ts";
import { geometricMean, median, summarize } from "../../bench/speed/core/statistics.ts";
import type { Figures } from "../../bench/speed/core/suite.ts";
import { aheadOfPeers, nearBare } from "../../bench/speed/orm/targets.ts";

/** Rounds by "contender/workload", or by contender for every workload. */
function figures(rounds: Record<string, number[]>): Figures {
  return (workload, contender) => {
    const values = rounds[`${contender}/${workload}`] ?? rounds[contender];
    return values && summarize(values);
  };
}

Deno.test("the benchmarks' statistics and criteria", async (t) => {
  const peers = [{ name: "slow" }, { name: "fast" }, { name: "prepared", prepared: true }];
  const judge = (changes: Record<string, number[]>) =>
    aheadOfPeers(figures({ rex: [200], slow: [10], fast: [100], prepared: [190], ...changes }), peers);
  const missed = (changes: Record<string, number[]>) =>
    judge(changes).filter((target) => verdict(target) !== "met").map(({ title }) => title.split(":")[0]);

  await t.step("median, spread and geometric mean", () => {
    assert.equal(median([10, 9, 100]), 10);
    assert.equal(median([4, 1, 100, 2]), 3);
    assert.deepEqual(summarize([110, 80, 100]), { median: 100, spread: 0.15 });
    assert.deepEqual(summarize([0, 0]), { median: 0, spread: 0 });
    assert.ok(Math.abs(geometricMean([1, 4, 16]) - 4) < 1e-9);
  });

  await t.step("a ratio at its limit meets every bound but 'above'", () => {
    const verdicts = (ratio: number) => [atLeast, above, atMost].map((target) => verdict(target("", ratio, 1)));
    assert.deepEqual(verdicts(0.99), ["not met", "not met", "met"]);
    assert.deepEqual(verdicts(1), ["met", "not met", "met"]);
    assert.deepEqual(verdicts(1.01), ["met", "met", "not met"]);
  });

  await t.step("each workload is held against the hand-written one", () => {
    const targets = nearBare(figures({ rex: [90], bare: [100], "rex/list": [89] }), 0.9);
    assert.deepEqual(targets.map(verdict), ["met", "met", "not met", "met", "met", "met", "met"]);
  });

  await t.step("a read may trail a peer by the spread, and a write by nothing", () => {
    assert.deepEqual(missed({}), []);
    assert.deepEqual(missed({ "prepared/list": [210] }), ["1,000 rows"]);
    assert.deepEqual(missed({ "prepared/list": [210], "rex/list": [180, 200, 220] }), []);
    assert.deepEqual(missed({ "prepared/save": [210], "rex/save": [180, 200, 220] }), ["One insert"]);
    // One peer's wide spread does not excuse trailing another.
    assert.deepEqual(missed({ "prepared/list": [100, 220, 300], "fast/list": [201] }), ["1,000 rows", "Reads"]);
  });

  await t.step("the geometric mean takes the best ordinary peer on each read", () => {
    const mean = (changes: Record<string, number[]>) => judge(changes).find(({ limit }) => limit === 1.8)!.ratio;
    assert.ok(Math.abs(mean({}) - 2) < 1e-9);
    assert.ok(Math.abs(mean({ "slow/nested": [1600] }) - 1) < 1e-9);
  });

  await t.step("no target is met against a peer that did not run", () => {
    const targets = aheadOfPeers(figures({ rex: [200], slow: [10] }), peers);
    assert.deepEqual(new Set(targets.map(verdict)), new Set(["not run"]));
  });
});
