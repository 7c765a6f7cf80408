/** The limits that take a longer URL than a server passes on, options of their own, or many requests. */
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { ManyToOne, OneToMany } from "../../../mod.ts";
import { type Loose, model } from "../../support/evolving.ts";
import { nested, OK, times } from "../support.ts";
import { assertLimit, onHandler } from "./support.ts";

const MIB = 1 << 20;

const Note: Loose = model("notes", {
  title: { type: "text" },
  extra: { type: "json", nullable: true },
  parent: ManyToOne(() => Note),
  replies: OneToMany(() => Note),
}, { name: "Note", access: "public" });

const NOTES = { models: [Note] };
const PADDED = ["/graphql?query={__typename}&a=", "/api/notes?title="];

onHandler("maxBodyBytes bounds the URL of a GET", NOTES, async ({ request }) => {
  for (const path of PADDED) {
    const ask = (size: number) => request(path.padEnd(size - "http://a".length, "a"));
    await assertLimit(4 * MIB, [4 * MIB + 1, 16 * MIB], /^TOO_LARGE.*maxBodyBytes/, ask);
  }
});

onHandler("Deno.serve refuses a URL of 64 KiB by itself, and goes on", NOTES, async ({ app }) => {
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, app.fetch);
  // `fetch` would not send it.
  async function statusOf(target: string) {
    using link = await Deno.connect({ hostname: "127.0.0.1", port: server.addr.port });
    const request = new TextEncoder().encode(`GET ${target} HTTP/1.1\r\nHost: a\r\n\r\n`);
    await link.writable.getWriter().write(request);
    const answer = new Uint8Array(12);
    await link.read(answer);
    return new TextDecoder().decode(answer).slice(-3);
  }
  for (const path of PADDED) {
    for (const size of [65_536, 300_000]) assert.match(await statusOf(path.padEnd(size, "a")), /^4/);
    assert.equal(await statusOf(path.padEnd(65_000, "a")), "200");
  }
});

onHandler("maxNesting and maxValues bound the JSON in a URL", NOTES, async ({ request }) => {
  for (const path of ["/graphql?query={__typename}&variables=", "/api/notes?extra="]) {
    const ask = (json: string) => request(`${path}{"a":${json}}`);
    await assertLimit(64, [65, 1_000_000], /maxNesting/, (size) => ask(nested(size, "[", "", "]")));
    await assertLimit(200_000, [200_001, 2_000_000], /maxValues/, (size) => ask(`[${times(size - 1, () => 0)}]`));
  }
});

/** A tree of `count` includes. */
function including(count: number): object {
  if (count < 2) return count === 1 ? { parent: true } : {};
  const half = count - 2 >> 1;
  return { parent: { include: including(half) }, replies: { include: including(count - 2 - half) } };
}

onHandler("maxFields bounds REST's includes", NOTES, async ({ request }) => {
  // It is its own parent and reply, so that every include has a row.
  await Note.create({ title: "a", parentId: 1 } as never);
  const ask = (size: number) => request(`/api/notes?include=${JSON.stringify(including(size))}`);
  await assertLimit(2000, [2001, 16_000], /maxFields/, ask);
  assert.match(await ask(80_000), /^LIMIT_EXCEEDED/);
  assert.match(await request(`/api/notes?include=${"a.".repeat(2e6)}`), /maxValues/);
});

onHandler("the limits of a filter hold in REST", NOTES, async ({ request }) => {
  const where = (json: string) => request(`/api/notes?where=${json}`);
  const anyOf = (item: string) => (size: number) => where(`{"or":[${times(size, () => item)}]}`);
  await assertLimit(16, [17, 60], /16 levels/, (size) => where(nested(size, '{"not":', "{}", "}")));
  await assertLimit(999, [1000, 190_000], /1000 objects/, anyOf("{}"));
  await assertLimit(32, [33, 90_000], /32 filters/, anyOf('{"parent":{}}'));
  await assertLimit(32, [33, 60_000], /32 text patterns/, anyOf('{"title":{"like":"a"}}'));
  await assertLimit(256, [257, 4e6], /256 characters/, (size) => request(`/api/notes?title.like=${"_".repeat(size)}`));
  const sorted = (size: number) => request(`/api/notes?orderBy=${times(size, () => "id")}`);
  await assertLimit(16, [17, 90_000], /16 sort keys/, sorted);
  assert.match(await sorted(1_300_000), /maxValues/);
  assert.equal(await request(`/api/notes?${times(300_000, (i) => `id.in=${i}`).join("&")}`), OK);
});

onHandler("the greatest maxNesting overflows no stack", { ...NOTES, limits: { maxNesting: 500 } }, async (api) => {
  const document = (size: number) => nested(size, "{ ... ", "", "").slice(0, -4) + nested(size, "", "__typename", "}");
  await assertLimit(500, [501, 20_000], /maxNesting/, (size) => api.graphql(document(size)));
  for (const [size, refusal] of [[500, /levels deep/], [501, /maxNesting/], [2000, /maxNesting/]] as const) {
    const where = JSON.parse(nested(size - 1, '{"not":', "{}", "}"));
    assert.match(
      await api.graphql("query ($where: NoteWhere) { listNotes(where: $where) { id } }", { where }),
      refusal,
    );
    assert.match(await api.request("/api/notes", { title: "a", extra: where }), refusal);
  }
});

onHandler("the last 1,000 operations are kept, and more than the heap holds are not", NOTES, async ({ request }) => {
  const register = async (query: string) => {
    const documentId = createHash("sha256").update(query).digest("hex");
    assert.equal(await request("/graphql", { query, documentId }), OK);
    return { documentId };
  };
  const ids = [];
  for (let i = 0; i <= 1000; i++) ids.push(await register(`{ a${i}: __typename }`));
  assert.equal(await request("/graphql", ids[1]), OK);
  assert.match(await request("/graphql", ids[0]), /^PERSISTED_QUERY_NOT_FOUND/);
  // Each is just small enough to be kept: the first kind as a text, and the second as a parsed document.
  for (let i = 0; i < 300; i++) await register(`{ a${i}: __typename } #${"茶".repeat(500_000)}`);
  for (let i = 0; i < 300; i++) await register(`{ a${i}: __typename } ${"#\n".repeat(13_000)}`);
});
