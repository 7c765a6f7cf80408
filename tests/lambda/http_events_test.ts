import assert from "node:assert/strict";
import { ConfigError } from "../../mod.ts";
import { handshakeOf, httpExchange } from "../../src/serverless/http_events.ts";
import { refuses } from "../support/assertions.ts";
import { responseOf, socketEventOf, type Source, SOURCES, v1Maps } from "./emulator/events.ts";
import { type Call, HOST, httpEvent, withSamples } from "./http_support.ts";

const EVERY_BYTE = Uint8Array.from({ length: 20_000 }, (_, at) => at);

const requestOf = (event: object, basePath?: string) => httpExchange(event, basePath).request();
const through = (source: Source, target: string, call?: Call) => requestOf(httpEvent(source, target, call));
const pathOf = (event: object, basePath?: string) => new URL(requestOf(event, basePath).url).pathname;
const resultOf = (source: Source, response: Response) => httpExchange(httpEvent(source, "/")).reply(response);
const back = async (source: Source, response: Response) => responseOf(source, await resultOf(source, response));

for (const source of SOURCES) {
  const keepsRepeats = source !== "ALB";

  Deno.test(`a request arrives as it was sent [${source}]`, async () => {
    const body = `{ "thé": "🍵" }`;
    const headers = { "Content-Type": "application/json", "X-Name": "Zoë 茶" };
    const request = through(source, "/a%20b/c", { method: "PUT", headers, body });
    assert.deepEqual([request.method, request.url, await request.text()], ["PUT", `https://${HOST}/a%20b/c`, body]);
    const name = Uint8Array.from(request.headers.get("x-name")!, (byte) => byte.charCodeAt(0));
    assert.equal(new TextDecoder().decode(name), "Zoë 茶");

    const binary = through(source, "/", { body: EVERY_BYTE });
    assert.deepEqual([await binary.bytes(), binary.headers.get("content-type")], [EVERY_BYTE, null]);
    assert.equal(through(source, "/", { method: "GET", body }).body, null);
  });

  Deno.test(`a query is decoded exactly once [${source}]`, () => {
    const pairs = [["q", "a+b c&d=e#f?g;h,i"], ["%41", "%42 100%"], ["thé", "🍵"], ["empty", ""], ["__proto__", "x"]];
    const queryOf = (query: string) => [...new URL(through(source, `/?${query}`).url).searchParams];
    assert.deepEqual(queryOf(String(new URLSearchParams(pairs))), pairs);
    assert.deepEqual(queryOf("a=1&a=2"), keepsRepeats ? [["a", "1"], ["a", "2"]] : [["a", "2"]]);
  });

  Deno.test(`cookies and repeated headers arrive once each [${source}]`, () => {
    const sent: Call = { headers: [["Cookie", "a=1; b=2,3"], ["X-Tag", "one"], ["X-Tag", "two"]] };
    const { headers } = through(source, "/", sent);
    assert.equal(headers.get("cookie"), "a=1; b=2,3");
    assert.deepEqual(headers.get("x-tag")!.split(/, ?/), keepsRepeats ? ["one", "two"] : ["two"]);
    assert.equal(through(source, "/").headers.has("cookie"), false);
  });

  Deno.test(`a response arrives as it was given [${source}]`, async () => {
    const cookies = ["a=1; Expires=Wed, 09 Apr 2031 18:30:00 GMT", "b=2"];
    const headers = [["vary", "origin"], ["vary", "accept"], ...cookies.map((cookie) => ["set-cookie", cookie])];
    const response = await back(source, new Response("thé 🍵", { status: 418, headers }));
    assert.deepEqual([response.status, await response.text()], [418, "thé 🍵"]);
    assert.equal(response.headers.get("vary"), "origin, accept");
    assert.deepEqual(response.headers.getSetCookie(), keepsRepeats ? cookies : ["b=2"]);
    assert.equal((await back(source, new Response(null, { status: 204 }))).status, 204);

    for (const bytes of [EVERY_BYTE, new TextEncoder().encode("\ufeffmarked")]) {
      assert.deepEqual(await (await back(source, new Response(bytes))).bytes(), bytes);
    }
    assert.equal((await resultOf(source, new Response("thé"))).isBase64Encoded, false);
  });

  Deno.test(`a reply is measured as it is sent, and replaced if it is too large [${source}]`, async () => {
    const limit = source.startsWith("ALB") ? 1_000_000 : 6 * 1024 * 1024;
    const headers = { "access-control-allow-origin": "*", "cache-control": "max-age=60" };
    const reply = (body: BodyInit) => back(source, new Response(body, { headers }));
    const room = limit - JSON.stringify(await resultOf(source, new Response("", { headers }))).length;
    assert.equal((await reply("x".repeat(room))).status, 200);
    const escaped = '"'.repeat(limit * 0.6);
    for (const body of ["x".repeat(room + 1), escaped, "茶".repeat(limit * 0.4), new Uint8Array(room).fill(255)]) {
      const response = await reply(body);
      assert.deepEqual([response.status, (await response.json()).errors[0].extensions.code], [500, "REPLY_TOO_LARGE"]);
      assert.deepEqual(Object.keys(headers).map((name) => response.headers.get(name)), ["*", null]);
    }
  });
}

Deno.test("a named stage is taken off the path once, as a whole segment, and only where AWS put it", () => {
  const v2 = (rawPath: string, stage = "prod") => ({ ...httpEvent("HTTP API", "/", { stage }), rawPath });
  const cases: [object, string][] = [
    [v2("/prod/graphql"), "/graphql"],
    [v2("/prod"), "/"],
    [v2("/prod/prod/graphql"), "/prod/graphql"],
    [v2("/products/7"), "/products/7"],
    [v2("/graphql/graphql", "graphql"), "/graphql"],
    // Or it would reach /graphql past an authorizer on that route.
    [v2("/$default/graphql", "$default"), "/$default/graphql"],
    [httpEvent("REST", "/prod/graphql"), "/prod/graphql"],
    [{ ...httpEvent("REST", "/prod/graphql"), version: "1.0" }, "/graphql"],
  ];
  assert.deepEqual(cases.map(([event]) => pathOf(event)), cases.map(([, path]) => path));
});

Deno.test("a base path is taken off the paths that have it", () => {
  for (const source of SOURCES) {
    for (const basePath of ["/shop/v1", "shop/v1", "/shop/v1/"]) {
      const paths = ["/shop/v1/graphql", "/shop/v1", "/shop/v10/graphql", "/graphql"];
      const found = paths.map((path) => pathOf(httpEvent(source, path), basePath));
      assert.deepEqual(found, ["/graphql", "/", "/shop/v10/graphql", "/graphql"]);
    }
    assert.equal(pathOf(httpEvent(source, "/graphql"), "/"), "/graphql");
  }
  const staged = httpEvent("HTTP API", "/shop/graphql", { stage: "prod" });
  assert.deepEqual([pathOf(staged, "/shop"), pathOf(staged, "/prod/shop")], ["/graphql", "/graphql"]);
});

Deno.test("no part of an event spills into another part of the URL", () => {
  const urlOf = (fields: object) => requestOf({ ...httpEvent("ALB", "/"), ...fields }).url;
  assert.equal(urlOf({ path: "/a?b#c\\d" }), `https://${HOST}/a%3Fb%23c%5Cd`);
  assert.equal(urlOf({ path: "//other.example/x" }), `https://${HOST}//other.example/x`);
  assert.equal(urlOf({ queryStringParameters: { a: "b#c" } }), `https://${HOST}/?a=b%23c`);
  for (const host of ["a.example/graphql?", "me@a.example", "a.example:port", ""]) {
    assert.equal(urlOf({ headers: { host } }), "https://lambda.invalid/");
  }
  assert.equal(urlOf({ headers: { host: "a.example:81", "x-forwarded-proto": "http" } }), "http://a.example:81/");
});

Deno.test("an event may lack, or hold null in, all but its method", () => {
  const nulls = { path: null, headers: null, multiValueHeaders: null, body: null, isBase64Encoded: null };
  for (const event of [{ httpMethod: "post", ...nulls }, { requestContext: { http: { method: "POST" } } }]) {
    const { method, url, body, headers } = requestOf(event);
    assert.deepEqual([method, url, body, [...headers]], ["POST", "https://lambda.invalid/", null, []]);
  }
});

Deno.test("what cannot be a request is refused with its cause", () => {
  const cases: [object, RegExp][] = [
    [{ headers: { "x-a": "one\r\nx-b: two" } }, /header "x-a"/],
    [{ headers: { "x a": "one" } }, /header "x a"/],
    [{ body: "{}", isBase64Encoded: true }, /base64/],
    [{ httpMethod: "TRACE" }, /method "TRACE"/],
  ];
  for (const [fields, message] of cases) {
    const exchange = httpExchange({ httpMethod: "POST", ...fields });
    assert.throws(exchange.request, { status: 400, message });
  }
});

Deno.test("an event for another handler is refused with that handler's name", async () => {
  await refuses(() => httpExchange(socketEventOf("$connect", { connectionId: "a=" }, {})), ConfigError, /realtimeH/);
  for (const event of [undefined, null, "text", {}, { "detail-type": "Scheduled Event" }]) {
    await refuses(() => httpExchange(event), ConfigError, /relayHandler/);
  }
});

Deno.test("a client cannot pass for the load balancer's health check", () => {
  const agent = "ELB-HealthChecker/2.0";
  for (const source of SOURCES) {
    assert.equal(httpExchange(httpEvent(source, "/", { headers: { "user-agent": agent } })).isHealthCheck, false);
  }
  const check = { httpMethod: "GET", requestContext: { elb: {} }, multiValueHeaders: { "user-agent": [agent] } };
  assert.equal(httpExchange(check).isHealthCheck, true);
});

Deno.test("a $connect event gives its query and its headers, whatever their case", () => {
  const headers = [["Host", HOST], ["Sec-WebSocket-Protocol", "a, b"], ["Cookie", "a=1"], ["Cookie", "b=2"]] as const;
  const maps = v1Maps({ target: "/?token=a%2Bb", headers });
  const handshake = handshakeOf(socketEventOf("$connect", { connectionId: "a=", stage: "prod" }, maps));
  assert.equal(handshake.url, `https://${HOST}/?token=a%2Bb`);
  assert.deepEqual([...handshake.headers], [["cookie", "a=1; b=2"], ["host", HOST], [
    "sec-websocket-protocol",
    "a, b",
  ]]);
});

withSamples("each of AWS's sample events is read as the request that it shows", (samples) => {
  const query = "/my/path?parameter1=value1&parameter1=value2&parameter2=value";
  const read = samples.filter(({ source }) => source !== "WebSocket").map(({ name, event }) => {
    const { request, isHealthCheck } = httpExchange(event);
    const { method, url, headers } = request();
    const target = url.slice(new URL(url).origin.length);
    return [name, [method, target, headers.get("cookie"), isHealthCheck && "health"].filter(Boolean).join(" ")];
  });
  assert.deepEqual(Object.fromEntries(read), {
    "alb-lambda-target-request-headers-only": "GET /?key=hello",
    "alb-lambda-target-request-multivalue-headers": "GET /?key=hello",
    "alb_health_check": "GET / health",
    "alb_multi_value_request_encoded_query_parameters":
      "GET /?myKey=%3FshowAll%3Dtrue&myKey=%3FshowAll%3Dfalse name1=value1; name2=value2",
    "alb_request_encoded_query_parameters": "GET /?myKey=%3FshowAll%3Dtrue cookies",
    "apigw-request": "POST /hello/world?name=me",
    "apigw-v2-request-iam": `GET ${query} cookie1; cookie2`,
    "apigw-v2-request-jwt-authorizer": `GET ${query} cookie1; cookie2`,
    "apigw-v2-request-lambda-authorizer": `GET ${query} cookie1; cookie2`,
    "apigw-v2-request-no-authorizer": "GET /",
    "apigw_multi_value_proxy_request": "POST /hello/world?name=me&multiValueName=you&multiValueName=me",
    "apigw_v2_proxy_request_with_stage_in_path": `POST ${query} cookie1=value1; cookie2=value2`,
    "lambda-urls-request": `POST ${query} cookie1; cookie2`,
    "lambda_function_url_request": `GET ${query} test=hi`,
  });
});

Deno.test("an event that AWS would not send is refused by the name of its wrong field", async () => {
  const wrong: [object, RegExp][] = [
    [{ path: ["/graphql"] }, /event's path must be text/],
    [{ body: { query: "{ a }" } }, /event's body must be text/],
    [{ cookies: "a=1" }, /event's cookies must be a list/],
    [{ multiValueQueryStringParameters: { a: "1" } }, /multiValueQueryStringParameters must be an object of lists/],
    [{ requestContext: { path: 1 } }, /requestContext\.path must be text/],
  ];
  for (const [fields, message] of wrong) {
    for (const read of [httpExchange, handshakeOf]) {
      await refuses(() => read({ ...httpEvent("REST", "/"), ...fields }), ConfigError, message);
    }
  }
  const long = { httpMethod: "GET", headers: { ["=".repeat(5000)]: "a" } };
  await refuses(() => requestOf(long), Error, /^The header "={80}…" has/);
});
