import assert from "node:assert/strict";
import { BaseModel, Column, type ColumnOptions, Model, oneOf, PrimaryKey, ValidationError } from "../../mod.ts";
import { untyped } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";

/** For each type: its options, values that must come back as they are, and values that must be refused. */
const SAMPLES: [ColumnOptions, good: unknown[], bad: unknown[]][] = [
  [{ type: "varchar", length: 4 }, ["", "007", "1.10", "😀😀😀😀", "a ", "A", "a", "NULL"], [
    "12345",
    7,
    "a\0",
    "\ud800",
  ]],
  [{ type: "text" }, [`'"\\{,}?$1\n`, '{"a":1}', "é".repeat(70_000)], [{}]],
  [{ type: "uuid" }, ["12345678-1234-4234-8234-123456789012", "abcdef00-0000-4000-8000-000000000000"], ["x"]],
  [{ type: "enum", values: ["it's", "b"] }, ["it's", "b"], ["B"]],
  [{ type: "integer" }, [0, -2147483648, 2147483647], [1.5, "1", 2 ** 53]],
  [{ type: "float" }, [0.1 + 0.2, -1.7976931348623157e308, 1e-300, 3, 2 ** 60], [NaN, Infinity]],
  [{ type: "bigint" }, [1n, -(2n ** 63n), 2n ** 63n - 1n, 2n ** 63n - 2n], [2n ** 63n, 2 ** 60]],
  [{ type: "decimal", precision: 10, scale: 2 }, ["0.00", "-0.10", "99999999.99"], ["0.001", "100000000", "1,5"]],
  [{ type: "decimal", precision: 40, scale: 8 }, [`${"9".repeat(32)}.00000001`, `${"9".repeat(32)}.00000002`], [
    2 ** 70,
  ]],
  [{ type: "boolean" }, [true, false], [1, "true"]],
  [
    { type: "timestamp" },
    ["1970-01-01T00:00:00Z", "1883-11-18T12:00:00.001Z", "9999-12-31T23:59:59.999Z"].map((text) => new Date(text)),
    [new Date(NaN), "2031-04-09"],
  ],
  [{ type: "date" }, ["2031-03-01", "2024-02-29", "1000-01-01"], ["2023-02-29", new Date(0)]],
  [{ type: "time" }, ["00:00:00", "23:59:59", "18:30:00.25"], ["24:00:00"]],
  [{ type: "json" }, [{ a: [1, null, { "é": "\\" }] }, [], [[1], [2]], "123", '{"a":1}', "", 1.5, false], [{ a: 1n }]],
  [{ type: "bytes" }, [new Uint8Array(), Uint8Array.from({ length: 256 }, (_, i) => i)], ["text"]],
];

function modelFor(options: ColumnOptions, n: number) {
  @Model({ name: `Sample${n}`, tableName: `sample_${n}` })
  class Sample extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ ...options, nullable: true } as { type: "json"; nullable: true })
    value?: unknown;
  }
  return Sample;
}

for (const array of [false, true]) {
  const models = SAMPLES.map(([options], i) => modelFor({ ...options, array }, i + Number(array) * 100));
  const shaped = (items: unknown[]) => array ? [items, [], [null, items[0]]] : items;

  onEveryDatabase(`every column type${array ? ", as an array," : ""} keeps and finds its values`, async (db) => {
    await db.sync(...models);
    for (const [i, [options, good, bad]] of SAMPLES.entries()) {
      const [Sample, values] = [models[i], [...shaped(good), null]];
      const step = async () => {
        const created = await Sample.createMany(values.map((value) => ({ value })));
        assert.deepEqual(created.map((row) => row.value), values);
        const loaded = await Sample.query().orderBy("id").all();
        assert.deepEqual(loaded.map((row) => [row.value, row.isDirty()]), values.map((value) => [value, false]));
        JSON.stringify(loaded);

        for (const [n, value] of array || options.type === "json" ? [] : values.entries()) {
          for (const filter of [value, oneOf([value])]) {
            assert.deepEqual(await Sample.where({ value: untyped(filter) }).pluck("id"), [created[n].id]);
          }
        }
        loaded.at(-1)!.value = values[0];
        await loaded.at(-1)!.save();
        assert.deepEqual((await Sample.findById(loaded.at(-1)!.id))?.value, values[0]);
        for (const item of bad) await assert.rejects(Sample.create({ value: array ? [item] : item }), ValidationError);
      };
      await step().catch((cause) => Promise.reject(new Error(`With ${JSON.stringify(options)}`, { cause })));
    }
  });
}
