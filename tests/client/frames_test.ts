import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import { Frames } from "../../src/client/frames.ts";
import { rexFrames } from "../../src/serverless/sockets/fitting.ts";

Deno.test("a gateway's frames are applied in order and once, however they are cut, shuffled and repeated", async () => {
  const texts = fc.array(fc.tuple(fc.string({ unit: "binary", minLength: 1 }), fc.constantFrom(1, 5000)), {
    maxLength: 6,
  });
  await fc.assert(
    fc.property(texts, fc.array(fc.nat(), { minLength: 37 }), (pieces, ranks) => {
      const values = pieces.map(([text, times]) => text.repeat(times));
      const posts = values.flatMap((value, id) => rexFrames(JSON.stringify([{ type: "result", id, value }]), id + 1));
      assert.ok(posts.every((post) => new Blob([post]).size <= 32 * 1024));
      const shuffled = [...posts, ...posts].map((post, i) => [ranks[i % ranks.length], post] as const).sort((
        [a],
        [b],
      ) => a - b);
      const frames = new Frames();
      const read = shuffled.flatMap(([, post]) => frames.read(post)).flat();
      assert.deepEqual(read.flatMap((message) => message.type === "result" ? [message.value] : []), values);
    }),
    { seed: 7, numRuns: 50 },
  );
});
