import assert from "node:assert/strict";
import { buildClientSchema, getIntrospectionQuery } from "../../src/graphql/library.ts";
import { SIGNAL } from "../../src/graphql/resolving.ts";
import { JSON_TYPE, openApi } from "./support.ts";

const times = (count: number, make: (index: number) => string) =>
  Array.from({ length: count }, (_, index) => make(index)).join(" ");
const nested = (depth: number) => `{ listNotes ${"{ replies ".repeat(depth - 2)} { id } ${"}".repeat(depth - 2)} }`;
const chain = (count: number, body: (next: string) => string) =>
  `{ listNotes { ...F0 } } ${times(count, (i) => `fragment F${i} on Note { ${body(`...F${i + 1}`)} }`)}
   fragment F${count} on Note { id }`;

Deno.test("ordinary queries and the standard introspection run with the defaults", async () => {
  await using api = await openApi();
  const shared = `{ listNotes { ${times(60, (i) => `...F${i}`)} } }
    ${times(60, (i) => `fragment F${i} on Note { __typename id title replies(limit: 3) { id } }`)}`;
  const enums = `{ a: __type(name: "Note") { fields { type { fields { name } } } } b: __type(name: "Query") { name } }`;
  for (const query of [nested(5), shared, enums]) assert.equal((await api.post(query)).errors, undefined);
  const everything = { specifiedByUrl: true, schemaDescription: true, inputValueDeprecation: true, oneOf: true };
  assert.ok(buildClientSchema((await api.post(getIntrospectionQuery(everything))).data).getType("Note"));
});

Deno.test("an oversized document is refused by the limit that it breaks", async () => {
  await using api = await openApi();
  const long = `listNotes(where: { id: { in: [${times(150, String)}] } }) { id }`;
  const cases: [string, string][] = [
    [`{ ${"id ".repeat(60_000)} }`, "maxTokens"],
    [`${"#\n".repeat(60_000)} { __typename }`, "maxTokens"],
    [nested(17), "maxDepth"],
    [chain(20, (next) => `replies { ${next} }`), "maxDepth"],
    [`{ ${times(101, (i) => `a${i}: __typename`)} }`, "maxAliases"],
    [chain(10, (next) => `a: parent { ${next} } b: parent { ${next} }`), "maxAliases"],
    [chain(12, (next) => `parent { ${next} } replies { ${next} }`), "maxFields"],
    [chain(50, (next) => `${next} ${next}`), "maxOverlap"],
    [`{ ${"__typename ".repeat(1900)} }`, "maxOverlap"],
    [`{ __typename } fragment Unused on Note { ${"id ".repeat(1900)} }`, "maxOverlap"],
    [`{ ${times(100, () => long)} }`, "maxOverlap"],
    [`{ listNotes(where: { id: { in: ${"[".repeat(20_000)} } }) { id } }`, "maxNesting"],
    [`{ listNotes(where: ${"{ not: ".repeat(9000)} }`, "maxNesting"],
    [chain(3000, (next) => next), "maxNesting"],
    [`${times(50, (i) => `query Q${i} { ...F }`)} fragment F on Query { a(b: "${"x".repeat(1e5)}") }`, "maxBodyBytes"],
  ];
  for (const [query, limit] of cases) {
    const { code, errors, data } = await api.post(query);
    assert.deepEqual([code, /limits\.(\w+)/.exec(errors[0].message)?.[1], data], ["LIMIT_EXCEEDED", limit, undefined]);
  }
  for (
    const cycle of [
      "{ ...A } fragment A on Query { ...B } fragment B on Query { ...A }",
      "fragment A on Note { parent { ...A } }",
    ]
  ) {
    assert.match((await api.post(cycle)).errors[0].message, /within itself/);
  }
  // Finding each of these arguments' lines by a scan of the text would take minutes.
  const { errors } = await api.post(`${"\n".repeat(1_500_000)}{ listNotes(${"limit: 1 ".repeat(10_000)}) { id } }`);
  assert.deepEqual([errors[0].locations.length, errors[0].locations[0].line], [10, 1_500_001]);
});

Deno.test("a limit can be set, and allows exactly its number", async () => {
  const cases = [
    [{ maxDepth: 3 }, nested(3), nested(4)],
    [{ maxTokens: 3 }, "{ __typename }", "query { __typename }"],
    [{ maxAliases: 1 }, "{ a: __typename }", "{ a: __typename b: __typename }"],
    [{ maxFields: 2 }, "{ listNotes { id } }", "{ listNotes { id title } }"],
    [{ maxNesting: 3 }, nested(3), nested(4)],
  ] as const;
  for (const [limits, within, beyond] of cases) {
    await using api = await openApi({ limits });
    assert.deepEqual([(await api.post(within)).code, (await api.post(beyond)).code], [undefined, "LIMIT_EXCEEDED"]);
  }
});

Deno.test("introspection cannot be multiplied", async () => {
  await using api = await openApi();
  for (
    const query of [
      "{ a: __schema { types { name } } b: __schema { types { name } } }",
      "{ __schema { a: types { name } b: types { name } } }",
      "{ __schema { types { fields { type { ofType { fields { name } } } } } } }",
      `{ ${times(21, (i) => `a${i}: __type(name: "Note") { name }`)} }`,
      `{ ${times(5, (i) => `a${i}: __type(name: "Query") { fields { type { fields { name } } } }`)} }`,
    ]
  ) assert.match((await api.post(query)).errors[0].message, /^Introspection /);
});

Deno.test("variables are limited in depth and number", async () => {
  await using api = await openApi();
  const send = (json: string) =>
    api.send({
      method: "POST",
      headers: JSON_TYPE,
      body: `{ "query": "{ __typename }", "variables": { "a": ${json} } }`,
    });
  assert.match((await send("[".repeat(500_000) + "]".repeat(500_000))).errors[0].message, /maxNesting/);
  assert.match((await send(JSON.stringify(Array(200_001).fill(0)))).errors[0].message, /maxValues/);
  assert.equal((await send("[".repeat(64) + "]".repeat(64))).errors, undefined);
});

Deno.test("a large request is refused without being read to its end", async () => {
  await using api = await openApi({ limits: { maxBodyBytes: 1000 } });
  let pulls = 0;
  const endless = () =>
    new ReadableStream({ pull: (stream) => (pulls++, stream.enqueue(new Uint8Array(600))) }, { highWaterMark: 0 });
  const declared = await api.send({
    method: "POST",
    headers: { ...JSON_TYPE, "content-length": "1001" },
    body: endless(),
  });
  assert.deepEqual([declared.status, declared.code, pulls], [413, "TOO_LARGE", 0]);
  assert.equal((await api.send({ method: "POST", headers: JSON_TYPE, body: endless() })).status, 413);
  assert.equal((await api.post(" ".repeat(1000), { "content-length": "5" })).status, 413);
  assert.equal((await api.get({ query: " ".repeat(1000) })).status, 414);
});

Deno.test("a request that runs out of time is answered, and goes no further", async () => {
  const released = Promise.withResolvers<number>();
  let signals: AbortSignal[] = [];
  let ranLater = false;
  await using api = await openApi({
    limits: { timeout: 300 },
    authenticate: ({ token }) => token ? new Promise(() => {}) : null,
    typeDefs: "type Mutation { hang: Int, later: Boolean }",
    resolvers: {
      Mutation: {
        hang: (
          _,
          __,
          context,
          info,
        ) => (signals = [Reflect.get(context, SIGNAL), info.getAbortSignal()], released.promise),
        later: () => ranLater = true,
      },
    },
  });
  const answers = await Promise.all([
    api.post("mutation { hang later }"),
    api.post("{ __typename }", { authorization: "Bearer x" }),
    api.send({ method: "POST", headers: JSON_TYPE, body: new ReadableStream() }),
  ]);
  assert.deepEqual(answers.map(({ status, code }) => `${status} ${code}`), [
    "200 TIMEOUT",
    "408 TIMEOUT",
    "408 TIMEOUT",
  ]);
  assert.deepEqual(signals.map(({ aborted }) => aborted), [true, true]);
  released.resolve(1);
  await new Promise((resolve) => setTimeout(resolve, 10));
  assert.equal(ranLater, false);
});
