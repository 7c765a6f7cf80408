import assert from "node:assert/strict";
import { onEveryDatabase } from "../support/databases.ts";
import { SOURCES } from "./emulator/events.ts";
import { ADA, Memo, openFunctions } from "./http_functions.ts";

const headers = { ...ADA, "content-type": "application/json" };
const posting = (title: string) => ({ headers, body: JSON.stringify({ title, owner: "ada" }) });

onEveryDatabase(
  "REST answers each kind of event, and a new row's Location is one that its client can use",
  async (db) => {
    await db.sync(Memo);
    await using api = openFunctions(db.url, { basePath: "/v1" });
    for (const [i, source] of SOURCES.entries()) {
      const stage = ["REST", "HTTP API"].some((kind) => source.startsWith(kind)) ? "prod" : undefined;
      const created = await api.send(source, "/v1/api/memos", { ...posting(`a b&${i}`), stage });
      const row = await created.json();
      assert.deepEqual(
        [created.status, created.headers.get("location")],
        [201, `${stage ? "/prod" : ""}/v1/api/memos/${row.id}`],
        source,
      );
      assert.deepEqual(
        await (await api.send(source, `/api/memos?title=a%20b%26${i}`, { headers })).json(),
        [row],
        source,
      );
      const head = await api.send(source, `/api/memos/${row.id}`, { method: "HEAD", headers });
      assert.deepEqual([head.status, await head.text()], [200, ""], source);
      const { status, code } = await (await api.send(source, `/api/memos/${row.id}`)).json();
      assert.deepEqual([status, code], [404, "NOT_FOUND"], source);
    }
  },
  { only: "sqlite" },
);

onEveryDatabase("Lambda's own failures on REST's routes are problem details", async (db) => {
  await db.sync(Memo);
  await Memo.create({ title: "x".repeat(1_100_000), owner: "all" });
  await using api = openFunctions(db.url);
  const large = await api.send("ALB", "/api/memos");
  assert.equal(large.headers.get("content-type"), "application/problem+json");
  assert.equal((await large.json()).code, "REPLY_TOO_LARGE");
  const { body } = await api.handlers.graphqlHandler({
    httpMethod: "POST",
    path: "/api/memos",
    body: "%",
    isBase64Encoded: true,
  });
  assert.match(JSON.parse(body).detail, /base64/);
}, { only: "sqlite" });
