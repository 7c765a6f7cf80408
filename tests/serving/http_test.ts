import assert from "node:assert/strict";
import { auditServer } from "npm:graphql-http@^1.23.1";
import { ConfigError, createHandler, GraphQLServerWrapper, type Resolvers } from "../../mod.ts";
import { GraphQLError } from "../../src/graphql/mod.ts";
import { refuses, untyped } from "../support/assertions.ts";
import { graphql } from "../support/clients.ts";
import { answerOf, JSON_TYPE, Note, notesDatabase, openApi, URL_OF_API } from "./support.ts";

const CREATE = `mutation { createNote(input: { title: "Jam" }) { id } }`;

Deno.test("graphql-http's audit passes in full", async () => {
  await using adapter = await notesDatabase();
  await using server = new GraphQLServerWrapper({ models: [Note] }, { adapter }, { port: 0 });
  await server.start();
  const fetchFn = async (...args: Parameters<typeof fetch>) => {
    const response = await fetch(...args);
    return new Response(await response.arrayBuffer(), response);
  };
  const results = await auditServer({ url: `http://127.0.0.1:${server.port}/graphql`, fetchFn });
  assert.ok(results.length >= 60);
  assert.deepEqual(results.filter(({ status }) => status !== "ok").map(({ name }) => name), []);
});

Deno.test("every refusal has a code", async () => {
  await using api = await openApi();
  const variables = { query: "query ($id: Int!) { getNote(id: $id) { id } }", variables: { id: "x".repeat(9999) } };
  const cases = [
    [api.post("{"), 200, "GRAPHQL_PARSE_FAILED"],
    [api.post(`{ "`), 200, "GRAPHQL_PARSE_FAILED"],
    [api.post("{ nope }"), 200, "GRAPHQL_VALIDATION_FAILED"],
    [api.post(variables), 200, "BAD_USER_INPUT"],
    [
      api.post(variables, { accept: "application/json;q=0.9, application/graphql-response+json" }),
      400,
      "BAD_USER_INPUT",
    ],
    [api.post("query A { __typename } query B { __typename }"), 200, "OPERATION_RESOLUTION_FAILURE"],
    [api.post({ query: "{ __typename }", operationName: "C" }), 200, "OPERATION_RESOLUTION_FAILURE"],
    [api.post([{ query: "{ __typename }" }]), 400, "BAD_REQUEST"],
    [api.post("{ __typename }", { accept: "text/csv" }), 406, "NOT_ACCEPTABLE"],
    [api.get({ query: "{ __typename }", variables: "{" }), 400, "BAD_REQUEST"],
    [api.send({ method: "POST", headers: JSON_TYPE, body: new Uint8Array([0xff]) }), 400, "BAD_REQUEST"],
    [api.send({ method: "PUT" }), 405, "METHOD_NOT_ALLOWED"],
    [api.send({}, "/more"), 404, "NOT_FOUND"],
  ] as const;
  for (const [request, status, code] of cases) {
    const answer = await request;
    assert.deepEqual([answer.status, answer.code, answer.data], [status, code, undefined]);
    assert.ok(answer.errors[0].message.length < 1100);
  }
  assert.match((await api.send({}, "/..")).errors[0].message, /no route "\/"\. The routes are/);
  assert.deepEqual((await api.post("{\n  nope\n}")).errors[0].locations, [{ line: 2, column: 3 }]);
  assert.deepEqual((await api.post("{\n  ?")).errors[0].locations, [{ line: 2, column: 3 }]);
});

Deno.test("a field's error has a path and a code, and its cause goes only to the log", async () => {
  const Query: Resolvers[string] = {
    sql: (_, __, { adapter }) => adapter.execute("select hush1 from nowhere_hush1"),
    thrown: () => Promise.reject(new Error("hush2")),
    misfit: () => ({ password: "hush3" }),
    getter: () => [{
      get name() {
        throw new Error("hush4");
      },
    }],
    told: () => Promise.reject(new GraphQLError("Try a smaller one.")),
    many: () => Array(500).fill("x"),
  };
  const typeDefs = `type Card { name: String }
    type Query { sql: Int, thrown: Int, misfit: String, getter: [Card], told: Int, many: [Int] }`;
  await using api = await openApi({ typeDefs, resolvers: { Query } });
  const { errors, data } = await api.post("{ sql thrown misfit getter { name } told listNotes { title } }");
  assert.deepEqual(data.listNotes, [{ title: "Tea" }]);
  const found = errors.map((error: GraphQLError) => `${error.path!.join(".")} ${error.extensions.code}`);
  const masked = ["getter.0.name", "misfit", "sql", "thrown"].map((path) => `${path} INTERNAL_SERVER_ERROR`);
  assert.deepEqual(found.sort(), [...masked, "told BAD_USER_INPUT"]);
  assert.doesNotMatch(JSON.stringify(errors), /hush|\.ts/);
  for (const number of [1, 2, 3, 4]) assert.match(api.reports.text(), new RegExp(`hush${number}`));
  assert.equal((await api.post("{ many }")).errors.length, 100);
});

Deno.test("nothing that another site's form can send runs", async () => {
  await using api = await openApi();
  const types = [
    "text/plain",
    "text/plain; application/json",
    "application/x-www-form-urlencoded",
    "multipart/form-data",
  ];
  for (const type of [...types, "application/json, text/plain"]) {
    assert.equal((await api.post(CREATE, { "content-type": type })).code, "UNSUPPORTED_MEDIA_TYPE");
  }
  const untypedBody = new TextEncoder().encode(JSON.stringify({ query: CREATE }));
  assert.equal((await api.send({ method: "POST", body: untypedBody })).status, 415);
  assert.equal((await api.get({ query: CREATE })).status, 405);
  assert.equal(await api.notes.query().count(), 1);

  const from = (mode: string) =>
    api.get({ query: "{ __typename }" }, { "sec-fetch-site": "cross-site", "sec-fetch-mode": mode });
  assert.equal((await from("no-cors")).code, "CROSS_SITE_REQUEST");
  assert.equal((await from("navigate")).code, "CROSS_SITE_REQUEST");
  assert.equal((await from("cors")).headers.get("cache-control"), "no-store");
  assert.equal((await api.post(CREATE, { "content-type": "Application/JSON; charset=UTF-8" })).data.createNote.id, 2);
});

Deno.test("CORS lets in the listed origins, on refusals too", async () => {
  const origin = "https://app.example.com";
  const allowed = ({ headers }: { headers: Headers }) => headers.get("access-control-allow-origin");
  await using api = await openApi({
    cors: { origins: [origin], credentials: true, headers: ["x-team"] },
    authenticate: ({ token }) => token ? Promise.reject(new Error("No")) : null,
    limits: { maxBodyBytes: 100 },
  });
  const { status, headers } = await api.app.fetch(new Request(URL_OF_API, { method: "OPTIONS", headers: { origin } }));
  assert.deepEqual([status, allowed({ headers }), headers.get("access-control-allow-credentials")], [
    204,
    origin,
    "true",
  ]);
  assert.equal(headers.get("access-control-allow-headers"), "content-type, authorization, x-team");
  const answers = [
    await api.post("{ __typename }", { origin }),
    await api.post("{ __typename }", { origin, authorization: "Bearer x" }),
    await api.post(" ".repeat(200), { origin }),
    await api.send({ headers: { origin } }, "/more"),
  ];
  assert.deepEqual(
    answers.map((answer) => [answer.status, allowed(answer)]),
    [200, 401, 413, 404].map((n) => [n, origin]),
  );
  for (const other of [`${origin}.example.org`, "null", "http://localhost:5173"]) {
    const answer = await api.post("{ __typename }", { origin: other });
    assert.deepEqual([allowed(answer), answer.headers.get("vary")], [null, "origin"]);
  }
  const choices = [["*", "*"], [(given: string) => given === origin, origin], [() => Promise.resolve(false), null]];
  for (const [origins, expected] of choices) {
    await using other = await openApi({ cors: { origins: untyped(origins) } });
    assert.equal(allowed(await other.post("{ __typename }", { origin })), expected);
  }
});

Deno.test("with introspection off, neither it nor a suggestion shows the schema", async () => {
  const typos = [
    { query: "{ listNote { id } }" },
    { query: "{ listNotes(limt: 1) { id } }" },
    { query: "mutation ($a: CreateNoteInpu) { __typename }" },
    { query: "query ($n: Int) { listNotes(limit: $n, where: { titl: {} }) { id } }" },
    { query: "query ($p: Pair) { sum(pair: $p) }", variables: { p: { lef: 1 } } },
  ];
  const custom = {
    typeDefs: "input Pair { left: Int } type Query { sum(pair: Pair): Int }",
    resolvers: { Query: { sum: () => 1 } },
  };
  await using open = await openApi(custom);
  await using closed = await openApi({ ...custom, introspection: false });
  for (const typo of typos) {
    assert.match(JSON.stringify((await open.post(typo)).errors), /Did you mean/);
    assert.doesNotMatch(JSON.stringify((await closed.post(typo)).errors), /Did you mean/);
  }
  for (
    const query of [
      "{ __schema { types { name } } }",
      `{ ...F } fragment F on Query { a: __type(name: "Note") { name } }`,
    ]
  ) {
    assert.equal((await closed.post(query)).code, "INTROSPECTION_DISABLED");
  }
  assert.deepEqual((await closed.post("{ __typename }")).data, { __typename: "Query" });
});

function gated() {
  const [entered, released] = [Promise.withResolvers<void>(), Promise.withResolvers<number>()];
  const resolvers = { Query: { slow: () => (entered.resolve(), released.promise) } };
  return {
    schema: { typeDefs: "type Query { slow: Int }", resolvers },
    entered: entered.promise,
    release: released.resolve,
  };
}

Deno.test("stop() lets a request finish, and refuses new ones", async () => {
  const { schema, entered, release } = gated();
  await using adapter = await notesDatabase();
  await using server = new GraphQLServerWrapper({ models: [Note], ...schema }, { adapter }, { port: 0 });
  await server.start();
  const slow = graphql(server.port, "{ slow }");
  await entered;
  const stopped = server.stop();
  assert.equal((await graphql(server.port, "{ __typename }")).status, 503);
  release(7);
  assert.deepEqual((await slow).data, { slow: 7 });
  await stopped;
  await assert.rejects(graphql(server.port, "{ __typename }"), /ECONNREFUSED/);
  await server.start();
  assert.equal((await graphql(server.port, "{ __typename }")).status, 200);
});

Deno.test("close() waits for a request, and fails the health check meanwhile", async () => {
  const { schema, entered, release } = gated();
  await using api = await openApi(schema);
  const slow = api.post("{ slow }");
  await entered;
  let closed = false;
  const closing = api.app.close().then(() => closed = true);
  assert.equal((await api.post("{ __typename }")).code, "UNAVAILABLE");
  assert.equal((await answerOf(await api.app.fetch(new Request("http://localhost/health")))).status, 503);
  await new Promise((resolve) => setTimeout(resolve, 50));
  assert.equal(closed, false);
  release(7);
  await closing;
  assert.deepEqual((await slow).data, { slow: 7 });
});

Deno.test("a mistyped option is refused, by the wrapper and the handler alike", async () => {
  const cases: [object, RegExp][] = [
    [{ graphiQL: true }, /Did you mean "graphiql"/],
    [{ introspection: "false" }, /introspection must be true or false/],
    [{ limits: { maxDept: 3 } }, /Did you mean "maxDepth"/],
    [{ limits: { timeout: Infinity } }, /limits.timeout must be a whole number/],
    [{ cors: true }, /cors must be an object/],
    [{ cors: { origin: "*" } }, /Did you mean "origins"/],
    [{ cors: { origins: "https://a.example" } }, /must be a list/],
    [{ cors: { origins: ["https://a.example/"] } }, /final slash/],
    [{ cors: { origins: ["https://*.example"] } }, /give a function/],
    [{ cors: { origins: [undefined] } }, /would match nothing/],
    [{ cors: { origins: "*", credentials: true } }, /any site/],
    [{ persistedOperations: { allowListOnly: true } }, /needs a manifest/],
    [{ persistedOperations: { manifest: {}, allowListOnly: true, automatic: true } }, /cannot go with automatic/],
    [{ persistedOperations: { manifest: "operations.json" } }, /must map ids to texts/],
  ];
  for (const [options, message] of cases) {
    await refuses(() => new GraphQLServerWrapper({}, {}, options), ConfigError, message);
    await refuses(() => createHandler(options), ConfigError, message);
  }
});
