import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import { formatInstant, parseInstant } from "../../src/sql/time.ts";
import { onEveryDatabase } from "../support/databases.ts";

const dates = fc.date({
  min: new Date("0001-01-01T00:00:00Z"),
  max: new Date("9999-12-31T23:59:59.999Z"),
  noInvalidDate: true,
});

Deno.test("an instant is printed and read as JavaScript does it", async () => {
  await fc.assert(
    fc.property(dates, (date) => {
      assert.equal(`${formatInstant(date, "T")}Z`, date.toISOString());
      for (const text of [formatInstant(date), date.toISOString()]) assert.deepEqual(parseInstant(text), date);
    }),
    { seed: 1, numRuns: 3000 },
  );
});

Deno.test("the usual form of an instant is read as strictly as any other", async () => {
  const slip = fc.tuple(fc.nat(22), fc.constantFrom(..."0123456789-: .T/x"));
  await fc.assert(
    fc.property(dates, slip, fc.constantFrom(19, 23), (date, [at, sign], length) => {
      const whole = formatInstant(date);
      const text = (whole.slice(0, at) + sign + whole.slice(at + 1)).slice(0, length);
      // An offset is left to the general reader.
      if (!/[-]\d\d(:?\d\d)?(:\d\d)?$| $/.test(text.slice(10))) {
        assert.deepEqual(parseInstant(text), parseInstant(`${text}+00`));
      }
    }),
    { seed: 1, numRuns: 5000 },
  );
});

onEveryDatabase("PostgreSQL's instants are read alike in every form that it sends", async ({ adapter }) => {
  const texts = [
    ...(await fc.sample(dates, { seed: 1, numRuns: 200 })).map((date) => date.toISOString()),
    ...["2024-02-29T23:59:59Z", "2031-04-09T18:30:00.5Z", "2031-04-09T18:30:00.123999Z"],
  ];
  const read = async (on = adapter) =>
    (await on.execute("SELECT t::timestamptz AS at FROM unnest($1::text[]) t", [texts])).rows.map(({ at }) => at);
  assert.deepEqual(await read(), texts.map((text) => new Date(text)));
  await adapter.transaction(async (tx) => {
    await tx.execute("SET LOCAL TimeZone = 'Asia/Kathmandu'");
    assert.deepEqual(await read(tx), texts.map((text) => new Date(text)));
  });
  const { rows } = await adapter.execute(
    "SELECT '0044-03-15 12:00+00 BC'::timestamptz AS a, '12345-01-01 00:00+00'::timestamptz AS b",
  );
  assert.deepEqual(rows, [{ a: new Date("-000043-03-15T12:00:00Z"), b: new Date("+012345-01-01T00:00:00Z") }]);
}, { only: "postgres" });
