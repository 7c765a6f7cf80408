/** The body of `/meta`, and the client's check of values against it. */
import * as fc from "npm:fast-check@^5.0.1";
import assert from "node:assert/strict";
import { BaseModel, BeforeValidate, Column, createHandler, Model, type ModelClass, PrimaryKey } from "../../mod.ts";
import { validateValues } from "../../src/client/validate.ts";
import type { ModelDescription } from "../../src/protocol/model_description.ts";
import { CASES, faultsOf, modelWith, RUNS, strictAjv } from "../models/json_schema_support.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { AWKWARD, LIBRARY, Shelf } from "./openapi_support.ts";

async function serve(...models: ModelClass[]) {
  const app = await createHandler({ models });
  const send = (path: string, init?: RequestInit) => app.fetch(new Request(`http://localhost/api/${path}`, init));
  return {
    meta: async (table: string): Promise<ModelDescription> => await (await send(`${table}/meta`)).json(),
    write: async (method: string, path: string, values: unknown) =>
      (await send(path, { method, body: JSON.stringify(values), headers: { "content-type": "application/json" } }))
        .status,
    [Symbol.asyncDispose]: app.close,
  };
}

const said = (...args: Parameters<typeof validateValues>) =>
  validateValues(...args).map(({ path, message }) => `${path}: ${message}`);

onEveryDatabase("/meta describes a model, less what is hidden or not served", async (db) => {
  await db.sync(...LIBRARY);
  await using api = await serve(...LIBRARY, ...AWKWARD.slice(-2, -1));
  const [shelves, books, total] = [await api.meta("shelves"), await api.meta("books"), await api.meta("total")];
  const { fields, schemas, ...rest } = shelves;
  assert.deepEqual(rest, {
    name: "Shelf",
    description: "Holds books.",
    path: "/api/shelves",
    key: ["id"],
    relations: [{ name: "books", target: "Book", path: "/api/books", many: true }],
    operations: ["get", "list", "create", "createMany", "update", "delete"],
    adjustsInput: false,
  });
  assert.deepEqual(
    fields.map((field) => Object.entries(field).flatMap(([name, it]) => it === true ? name : it || [])),
    [
      ["id", "integer", "readOnly"],
      ["shortName", "varchar", "Its label."],
      ["width", "decimal", "countable"],
      ["cost", "integer", "countable"],
      ["createdAt", "timestamp", "readOnly"],
      ["version", "integer", "readOnly"],
      ["storeId", "integer", "nullable"],
      ["shout", "text", "readOnly", "computed"],
    ],
  );
  const [row, create, update] = (["row", "create", "update"] as const).map((kind) => Shelf.jsonSchema(kind));
  assert.deepEqual(schemas, { row, create, update });
  assert.doesNotMatch(JSON.stringify(shelves), /vault|classified|combination|7341|short_name/i);
  assert.deepEqual([books.key, books.relations[0].foreignKey], [["series", "part"], ["shelfId"]]);
  assert.deepEqual([total.operations, Object.keys(total.schemas)], [["get", "list"], ["row"]]);
});

onEveryDatabase("the client names each problem, and lets through what only the server can judge", async (db) => {
  await db.sync(...LIBRARY);
  await using api = await serve(...LIBRARY);
  const meta = await api.meta("shelves");
  assert.deepEqual(
    said(meta, "create", { id: 1, width: "1.234", cost: null, storeId: "1", constructor: 1, x: undefined }),
    [
      "shortName: is required",
      "id: is read-only",
      'width: is not in the right format, such as "9.99"',
      "cost: must not be null",
      "storeId: must be an integer",
      "constructor: is not a known field",
    ],
  );
  assert.deepEqual(said(meta, "update", { shortName: "😀", storeId: { increment: 1 }, books: [] }), [
    "shortName: must have a length of at least 2",
    "storeId: must be an integer",
    "books: is not a known field",
  ]);
  assert.deepEqual(said(meta, "create", []), [": must be a JSON object"]);
  assert.equal(await api.write("POST", "shelves", { shortName: "top" }), 201);
  for (
    const [method, values] of [
      ["PATCH", { id: 1, version: 1, width: { decrement: 1 } }],
      ["PUT", { shortName: "low", shout: "", createdAt: "" }],
    ] as const
  ) assert.deepEqual([said(meta, "update", values), await api.write(method, "shelves/1", values)], [[], 200]);
}, { only: "sqlite" });

onEveryDatabase("the client does not refuse what a hook corrects, or what the table fills", async (db) => {
  @Model({ tableName: "pages", access: "public" })
  class Page extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "varchar", length: 3 })
    slug!: string;
    @BeforeValidate()
    shorten() {
      this.slug = (this.slug ?? "new").slice(0, 3);
    }
  }
  const Stamp = modelWith("Stamp", { ink: { column: { type: "integer" } } }, { tableName: "stamps" });
  await db.sync(
    Page,
    modelWith("Stamp", { ink: { column: { type: "integer", defaultValue: 1 } } }, { tableName: "stamps" }),
  );
  await using api = await serve(Page, Stamp);
  for (
    const [table, values] of [["pages", {}], ["pages", { slug: null }], ["pages", { slug: "long" }], [
      "stamps",
      {},
    ]] as const
  ) {
    assert.deepEqual([said(await api.meta(table), "create", values), await api.write("POST", table, values)], [
      [],
      201,
    ]);
  }
  assert.deepEqual(said(await api.meta("pages"), "create", { slug: 1 }), ["slug: must be a string"]);
});

onEveryDatabase("the client refuses just what Ajv does, and nothing that Rex accepts", async () => {
  const columns = Object.entries(CASES).flatMap(([name, item]) =>
    [[name, item], [`${name}OrNull`, { ...item, column: { ...item.column, nullable: true } }]] as const
  );
  const Sample = modelWith("Sample", Object.fromEntries(columns), { graphql: false, rest: {} });
  await using api = await serve(Sample, ...AWKWARD.slice(-2, -1));
  const meta = await api.meta("sample");
  const check = strictAjv().compile(meta.schemas.update!);
  await fc.assert(
    fc.asyncProperty(
      fc.record(Object.fromEntries(columns.map(([name, { values }]) => [name, values]))),
      async (input) => {
        const refused = validateValues(meta, "update", input).map(({ path }) => path).sort();
        check(input);
        assert.deepEqual(
          refused,
          [...new Set(check.errors?.map(({ instancePath }) => instancePath.split("/")[1]))].sort(),
        );
        const byRex = await faultsOf(Sample.validatePlain(input, { partial: true }));
        assert.deepEqual(refused.filter((path) => !byRex.includes(path)), []);
      },
    ),
    { ...RUNS, numRuns: Math.ceil(RUNS.numRuns / 2) },
  );
}, { only: "sqlite" });
