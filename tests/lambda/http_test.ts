import assert from "node:assert/strict";
import { BaseModel, createHandler, Model, PrimaryKey } from "../../mod.ts";
import { onEveryDatabase, openDatabase, TARGETS } from "../support/databases.ts";
import { startRelay } from "../support/relay.ts";
import { responseOf, SOURCES } from "./emulator/events.ts";
import { ADA, create, LIST, Memo, openFunctions, OPTIONS, posting } from "./http_functions.ts";
import { type Call, HOST, httpEvent, withSamples } from "./http_support.ts";

/** For what is the same whatever the database. */
const ONCE = { only: "sqlite" } as const;
const SITE = "https://app.example.com";
const CORS = { origins: [SITE], credentials: true };

@Model({ tableName: "drafts" })
class Draft extends BaseModel {
  @PrimaryKey()
  id!: number;
}

withSamples("each of AWS's sample events gets a valid response", async (samples) => {
  await using cleanUp = new AsyncDisposableStack();
  const db = await openDatabase(TARGETS[0], cleanUp);
  await db.sync(Memo);
  await using api = openFunctions(db.url);
  const { graphqlHandler, realtimeHandler } = api.handlers;
  assert.equal(samples.length, 18);
  for (const { name, source, event } of samples) {
    if (source === "WebSocket") {
      // The sample message is from a socket that never connected.
      const status = name.endsWith("send-message") ? 410 : 200;
      assert.equal(responseOf("REST", await realtimeHandler(event)).status, status, name);
      continue;
    }
    // None has a path of Rex's, so each is also sent to /graphql.
    const response = responseOf(source, await graphqlHandler(event));
    const { status, errors } = await response.json();
    const expected = name === "alb_health_check" ? [200, "ok"] : [404, "NOT_FOUND"];
    assert.deepEqual([response.status, status ?? errors[0].extensions.code], expected, name);
    if (name === "alb_health_check") continue;

    const { requestContext, headers, multiValueHeaders } = event as Record<string, object>;
    const posted = {
      ...event,
      ..."http" in requestContext
        ? { rawPath: "/graphql", requestContext: { ...requestContext, http: { method: "POST" } } }
        : { path: "/graphql", httpMethod: "POST" },
      ...headers && { headers: withJsonType(headers, "application/json") },
      ...multiValueHeaders && { multiValueHeaders: withJsonType(multiValueHeaders, ["application/json"]) },
      body: posting(LIST).body,
    };
    assert.deepEqual(await responseOf(source, await graphqlHandler(posted)).json(), { data: { listMemos: [] } }, name);
  }
  for (const ending of ["without-method", "send-message", "disconnect"]) {
    const { event } = samples.find(({ name }) => name.endsWith(ending))!;
    const requestContext = { ...event.requestContext as object, connectionId: "same=", connectedAt: Date.now() };
    assert.equal(responseOf("REST", await realtimeHandler({ ...event, requestContext })).status, 200, ending);
  }
  assert.deepEqual(api.gateway.errors, []);
});

function withJsonType(headers: object, type: unknown) {
  const others = Object.entries(headers).filter(([name]) => !/^(accept|content-type|content-length)$/i.test(name));
  return { ...Object.fromEntries(others), "content-type": type };
}

onEveryDatabase("a mutation and a query go through each source of events, under the rules", async (db) => {
  await db.sync(Memo);
  await using api = openFunctions(db.url);
  const written = [];
  for (const source of SOURCES) {
    const title = `Thé 🍵 by ${source}`;
    written.push({ title });
    assert.deepEqual((await api.ask(`mutation { ${create(title)} }`, { source })).data, { createMemo: { title } });
    assert.deepEqual((await api.ask("{ listMemos(orderBy: { id: ASC }) { title } }", { source })).data, {
      listMemos: written,
    });
    assert.deepEqual(await (await api.send(source, "/graphql", posting(LIST))).json(), { data: { listMemos: [] } });
  }
  assert.equal(await Memo.query().count(), SOURCES.length);
});

onEveryDatabase("every source gives the status, headers and body that a server gives", async (db) => {
  await db.sync(Memo);
  await Memo.createMany([{ title: "a+b & c", owner: "all" }, { title: "Secret", owner: "ada" }]);
  const options = { cors: CORS, limits: { maxAliases: 1, maxBodyBytes: 1000 }, maxLimit: 200 };
  await using api = openFunctions(db.url, options);
  await using server = await createHandler({ ...OPTIONS, ...options });
  const get = (query: string) => `/graphql?${new URLSearchParams({ query })}`;
  const preflight = { origin: SITE, "access-control-request-headers": "x-team" };
  const cases: [outcome: RegExp, call: Call, target?: string][] = [
    [/^200 .*a\+b & c/, posting(LIST)],
    [/^200 .*Secret/, posting(LIST, { ...ADA, origin: SITE })],
    [/^200 .*Secret/, posting(LIST, { cookie: "theme=dark; session=ada", origin: "https://other.example.com" })],
    [/^200 .*a\+b & c/, {}, get(`{ listMemos(where: { title: { eq: "a+b & c" } }) { title } }`)],
    [/^200 .*ACCESS_DENIED/, posting(`mutation { ${create("Forged")} }`, { authorization: "Bearer bob" })],
    [/^401 /, posting(LIST, { authorization: "Bearer nobody" })],
    [/^200 .*maxAliases/, posting("{ a: __typename b: __typename }")],
    [/^200 .*at most 200/, posting("{ listMemos(limit: 201) { id } }")],
    [/^400 .*titel/, posting("{ listMemos { titel } }", { accept: "application/graphql-response+json" })],
    [/^400 .*not valid JSON/, { ...posting(LIST), body: "{" }],
    [/^405 /, { headers: ADA }, get(`mutation { ${create("By GET")} }`)],
    [/^405 /, { method: "PUT" }],
    [/^413 /, posting(" ".repeat(1000))],
    [/^414 /, {}, get(" ".repeat(1000))],
    [/^415 /, { ...posting(LIST), headers: {} }],
    [/^204 $/, { method: "OPTIONS", headers: preflight }],
    [/^200 .*ok/, {}, "/health"],
    [/^404 /, {}, "/elsewhere"],
  ];
  const whole = async (response: Response) => [`${response.status} ${await response.text()}`, [...response.headers]];
  for (const [outcome, call, target = "/graphql"] of cases) {
    const expected = await whole(await server.fetch(new Request(`https://${HOST}${target}`, call as RequestInit)));
    assert.match(String(expected[0]), outcome);
    for (const source of SOURCES) assert.deepEqual(await whole(await api.send(source, target, call)), expected);
  }
  assert.equal(await Memo.query().count(), 2);
}, ONCE);

onEveryDatabase("stages, base paths and base64 bodies reach /graphql", async (db) => {
  await db.sync(Memo);
  await using api = openFunctions(db.url, { basePath: "/shop" });
  const call = { ...posting(`{ listMemos(where: { title: { eq: "🍵" } }) { id } }`), stage: "beta" };
  const body = btoa(String.fromCharCode(...new TextEncoder().encode(call.body)));
  for (const source of SOURCES) {
    const stage = source === "Function URL" ? undefined : call.stage;
    for (const path of ["/graphql", "/shop/graphql", "/shop/graphql/"]) {
      const event = { ...httpEvent(source, path, { ...call, stage }), body, isBase64Encoded: true };
      assert.deepEqual(await responseOf(source, await api.handlers.graphqlHandler(event)).json(), {
        data: { listMemos: [] },
      });
    }
    assert.equal((await api.send(source, "/shopping/graphql", { ...call, stage })).status, 404);
    const broken = { ...httpEvent(source, "/graphql", { ...call, stage }), isBase64Encoded: true };
    const refused = responseOf(source, await api.handlers.graphqlHandler(broken));
    assert.match(`${refused.status} ${await refused.text()}`, /^400 .*base64/);
  }
}, ONCE);

onEveryDatabase("a real client is served through the gateway", async (db) => {
  await db.sync(Memo);
  await using api = openFunctions(db.url);
  const call = posting(`mutation { ${create("Tea")} }`, { cookie: "theme=dark; session=ada" });
  const response = await fetch(`${api.gateway.httpUrl}/graphql`, call as RequestInit);
  assert.deepEqual(await response.json(), { data: { createMemo: { title: "Tea" } } });
}, ONCE);

onEveryDatabase("no request on Lambda counts as local development", async (db) => {
  await db.sync(Draft);
  await using api = openFunctions(db.url, { models: [Draft], authenticate: undefined });
  const event = { ...httpEvent("REST", "/graphql", posting("{ listDrafts { id } }")), multiValueHeaders: null };
  const headers = { host: "localhost", "content-type": "application/json" };
  const { errors } = await responseOf("REST", await api.handlers.graphqlHandler({ ...event, headers })).json();
  assert.equal(errors[0].extensions.code, "ACCESS_DENIED");
}, ONCE);

onEveryDatabase("a reply above the limit is replaced by an error that names it", async (db) => {
  await db.sync(Memo);
  await Memo.createMany(Array.from({ length: 7 }, () => ({ title: "x".repeat(990_000), owner: "ada" })));
  await using api = openFunctions(db.url, { cors: CORS });
  for (const source of SOURCES) {
    const [fitting, limit] = source.startsWith("ALB") ? [1, /limit of 1 MB/] : [6, /limit of 6 MB/];
    const list = (limit: number) => `{ listMemos(limit: ${limit}) { title } }`;
    assert.equal((await api.ask(list(fitting), { source })).data.listMemos.length, fitting);
    const response = await api.send(source, "/graphql", posting(list(fitting + 1), { ...ADA, origin: SITE }));
    assert.deepEqual([response.status, response.headers.get("access-control-allow-origin")], [500, SITE]);
    assert.match((await response.json()).errors[0].message, limit);
  }
}, ONCE);

onEveryDatabase("a database that is down is reported, and the next request works", async (db) => {
  await db.sync(Memo);
  await using relay = await startRelay(db.url);
  await using api = openFunctions(relay.url);
  for (const title of ["After a cold start", "After a warm one"]) {
    relay.redirect();
    relay.cutAll();
    assert.equal((await api.ask(`mutation { ${create("Lost")} }`)).message, "The database cannot be reached.");
    assert.equal((await api.send("ALB", "/health")).status, 503);
    assert.equal((await api.send("HTTP API", "/graphql", { method: "OPTIONS" })).status, 204);
    relay.redirect(db.url);
    assert.deepEqual((await api.ask(`mutation { ${create(title)} }`)).data, { createMemo: { title } });
  }
  assert.equal(await Memo.query().count(), 2);
}, { skip: { sqlite: "a file cannot be down" } });
