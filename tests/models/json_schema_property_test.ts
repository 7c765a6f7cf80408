/** Ajv and Rex judge the same inputs alike. REX_TEST_RUNS and REX_TEST_SEED look further. */
import * as fc from "npm:fast-check@^5.0.1";
import assert from "node:assert/strict";
import { COLUMN_TYPES } from "../../src/sql/forms.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { CASES, faultsOf, modelWith, RUNS, strictAjv } from "./json_schema_support.ts";

Deno.test("the cases cover every column type", () => {
  assert.deepEqual(new Set(Object.values(CASES).map(({ column }) => column.type)), new Set(COLUMN_TYPES));
});

for (const [name, { column, rules, values, beyond }] of Object.entries(CASES)) {
  Deno.test(`Ajv agrees with Rex: ${name}`, async () => {
    const Sample = modelWith("Sample", {
      needed: { column, rules },
      spare: { column: { ...column, nullable: true }, rules },
    });
    const check = strictAjv().compile(Sample.jsonSchema("update"));
    const agreed = new Set<boolean>();
    await fc.assert(
      fc.asyncProperty(fc.constantFrom("needed", "spare"), values, async (property, value) => {
        const input = { [property]: value };
        const byRex = (await faultsOf(Sample.validatePlain(input, { partial: true }))).length === 0;
        if (!byRex && check(input) && beyond?.(value)) return;
        assert.equal(check(input), byRex);
        agreed.add(byRex);
      }),
      RUNS,
    );
    assert.equal(agreed.size, 2, "Both valid and invalid values were tried");
  });
}

Deno.test("Ajv and Rex blame the same properties of a whole object", async () => {
  const Sample = modelWith("Sample", {
    name: CASES.length,
    count: { column: { type: "integer", defaultValue: 0 } },
    day: { column: { type: "date", nullable: true } },
    state: { column: { ...CASES.enum.column, defaultValue: () => "on" } },
    secret: { column: { type: "text", hidden: true } },
    slug: { column: { type: "text", readOnly: true } },
  });
  const inputs = fc.tuple(
    fc.record({
      name: CASES.length.values,
      count: CASES.integer.values,
      day: CASES.date.values,
      state: CASES.enum.values,
    }, {
      requiredKeys: [],
    }),
    fc.subarray(["id", "secret", "slug", "other", "__proto__", "constructor", "toString"], { maxLength: 1 }),
  ).map(([known, strays]) => ({ ...known, ...Object.fromEntries(strays.map((name) => [name, "a"])) }));
  for (const kind of ["create", "update"] as const) {
    const check = strictAjv().compile(Sample.jsonSchema(kind));
    await fc.assert(
      fc.asyncProperty(inputs, async (input) => {
        check(input);
        const blamed = (check.errors ?? []).map(({ instancePath, params }) =>
          params.missingProperty ?? params.additionalProperty ?? instancePath.slice(1)
        );
        const faults = await faultsOf(Sample.validatePlain(input, { partial: kind === "update" }));
        assert.deepEqual([...new Set(blamed)].sort(), faults);
      }),
      RUNS,
    );
  }
});

onEveryDatabase("what passes validation is stored, and reads back as the row's schema says", async (db) => {
  // Not every database has vectors.
  const cases = Object.entries(CASES).filter(([name]) => name !== "vector");
  const Sample = modelWith(
    "Sample",
    Object.fromEntries(
      cases.map(([name, { column, rules }]) => [name, { column: { ...column, nullable: true }, rules }]),
    ),
  );
  await db.sync(Sample);
  const check = strictAjv().compile({ ...Sample.jsonSchema("row"), additionalProperties: false });
  const inputs = fc.record(Object.fromEntries(cases.map(([name, { values }]) => [name, values])));
  for (const input of await fc.sample(inputs, { ...RUNS, numRuns: 20 })) {
    for (const path of await faultsOf(Sample.validatePlain(input))) delete input[path];
    // An integer has 32 bits in PostgreSQL and MySQL, which only the database checks.
    for (const name of ["integer", "integerList"]) if (/\d{10}/.test(JSON.stringify(input[name]))) delete input[name];
    const row = await Sample.create(await Sample.validatePlain(input));
    await row.reload();
    assert.ok(check(JSON.parse(JSON.stringify(row))), JSON.stringify(check.errors));
  }
});
