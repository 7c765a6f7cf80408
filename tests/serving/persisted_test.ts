import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { ConfigError } from "../../mod.ts";
import { BoundedCache } from "../../src/serving/bounded_cache.ts";
import { refuses } from "../support/assertions.ts";
import { openApi } from "./support.ts";

const TITLES = "{ listNotes { title } }";
const TEA = { listNotes: [{ title: "Tea" }] };
const CREATE = `mutation { createNote(input: { title: "Jam" }) { id } }`;

const hashed = (text: string) => ({
  extensions: { persistedQuery: { version: 1, sha256Hash: createHash("sha256").update(text).digest("hex") } },
});

Deno.test("an allow-list runs its operations, by id or by text, and no others", async () => {
  const apollo = { operations: [{ id: "titles", body: TITLES }, { id: "create", body: CREATE }] };
  for (const manifest of [{ titles: TITLES, create: CREATE }, apollo]) {
    await using api = await openApi({ persistedOperations: { manifest, allowListOnly: true } });
    const byHash = { extensions: { persistedQuery: { version: 1, sha256Hash: "titles" } } };
    for (const body of [{ documentId: "titles" }, byHash, TITLES, { documentId: "titles", query: CREATE }]) {
      assert.deepEqual((await api.post(body)).data, TEA);
    }
    assert.deepEqual((await api.get({ documentId: "titles" })).data, TEA);
    assert.equal((await api.get({ documentId: "create" })).status, 405);
    const other = "{ listNotes { id } }";
    for (const body of [other, "{", { documentId: "constructor" }, { query: other, ...hashed(other) }, hashed(other)]) {
      assert.equal((await api.post(body)).code, "OPERATION_NOT_ALLOWED");
    }
  }
});

Deno.test("a manifest that does not fit the schema fails at start", async () => {
  const persistedOperations = { manifest: { old: "{ listNotes { gone } }" } };
  await refuses(() => openApi({ persistedOperations }), ConfigError, /"old" cannot run: .*gone/);
});

Deno.test("clients register operations by hash, in a bounded store", async () => {
  await using api = await openApi();
  assert.equal((await api.post(hashed(TITLES))).code, "PERSISTED_QUERY_NOT_FOUND");
  assert.equal((await api.post({ query: CREATE, ...hashed(TITLES) })).code, "PERSISTED_QUERY_HASH_MISMATCH");
  assert.deepEqual((await api.post({ query: TITLES, ...hashed(TITLES) })).data, TEA);
  assert.deepEqual((await api.get({ extensions: JSON.stringify(hashed(TITLES).extensions) })).data, TEA);
  for (let index = 0; index < 12; index++) {
    const query = `{ __typename } # ${index} ${"x".repeat(400_000)}`;
    await api.post({ query, ...hashed(query) });
  }
  assert.equal((await api.post(hashed(TITLES))).code, "PERSISTED_QUERY_NOT_FOUND");

  await using off = await openApi({ persistedOperations: { automatic: false } });
  assert.deepEqual((await off.post({ query: TITLES, ...hashed(TITLES) })).data, TEA);
  assert.equal((await off.post(hashed(TITLES))).code, "PERSISTED_QUERY_NOT_SUPPORTED");
});

Deno.test("a text is parsed once, unless it is too large to keep", async () => {
  const seen = new Set();
  const resolvers = {
    Query: {
      seen: (_: unknown, __: unknown, ___: unknown, info: { operation: object }) => seen.add(info.operation).size,
    },
  };
  await using api = await openApi({ typeDefs: "type Query { seen: Int }", resolvers });
  const huge = `{ seen }${" ".repeat(2 << 20)}`;
  const counts = [];
  for (const query of ["{ seen }", "{ seen }", huge, huge, "{ seen }"]) counts.push((await api.post(query)).data.seen);
  assert.deepEqual(counts, [1, 1, 2, 3, 3]);
});

Deno.test("the cache drops what was used longest ago", () => {
  const cache = new BoundedCache<number>(2, 80);
  cache.set("a", 1, 1);
  cache.set("b", 2, 1);
  cache.get("a");
  cache.set("c", 3, 1);
  assert.deepEqual(["a", "b", "c"].map((key) => cache.get(key)), [1, undefined, 3]);
});
