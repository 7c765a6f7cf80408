import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import { ConfigError } from "../../mod.ts";
import { handshakeOf } from "../../src/serverless/http_events.ts";
import { Refused } from "../../src/serving/refusals.ts";
import { SOURCES } from "../lambda/emulator/events.ts";
import { Memo, openFunctions } from "../lambda/http_functions.ts";
import { type Call, httpEvent } from "../lambda/http_support.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { captureReports } from "../support/reports.ts";
import { mutatedJson, oneOf } from "./mutations.ts";
import { accepts, fuzz } from "./support.ts";

const headers = { "content-type": "application/json", cookie: "a=1; b=2", authorization: "Bearer ada" };

const events = fc.tuple(
  oneOf(...SOURCES),
  oneOf<[string, Call]>(
    ["/v1/graphql", { headers, body: '{"query":"{ listMemos { id } }"}' }],
    ["/graphql?query=%7B__typename%7D", { headers }],
    ["/v1/api/memos?id.in=1&id.in=2", { headers, stage: "prod" }],
    ["/api/memos", { headers, body: '{"title":"a","owner":"ada"}' }],
    ["/api/memos/1", { method: "PATCH", body: new Uint8Array([255, 0]) }],
    ["/health", {}],
  ),
).map(([source, [target, call]]) => httpEvent(source, target, call));

onEveryDatabase("any HTTP event is answered, or clearly refused as no event of AWS's", async (db) => {
  await db.sync(Memo);
  await using api = openFunctions(db.url, { basePath: "/v1" });
  using reports = captureReports();
  await fuzz("Lambda HTTP event", mutatedJson(events), async (json) => {
    let status = 400;
    await accepts(async () => status = (await api.handlers.graphqlHandler(JSON.parse(json))).statusCode, [ConfigError]);
    assert.ok(status < 500, reports.text().slice(-600));
    return status < 400;
  }, 3);
}, { only: "sqlite" });

Deno.test("any $connect event gives a URL and headers, or is clearly refused", async () => {
  const connects = oneOf(httpEvent("REST", "/?token=a&b=1&b=2", { headers }));
  await fuzz(
    "Lambda handshake",
    mutatedJson(connects),
    (json) => accepts(() => assert.ok(URL.canParse(handshakeOf(JSON.parse(json) ?? {}).url)), [ConfigError, Refused]),
    3,
  );
});
