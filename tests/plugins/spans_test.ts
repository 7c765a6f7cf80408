import assert from "node:assert/strict";
import { context, SpanKind, SpanStatusCode, trace } from "npm:@opentelemetry/api@^1.9.0";
import { AsyncLocalStorageContextManager } from "npm:@opentelemetry/context-async-hooks@^2.0.0";
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  type ReadableSpan,
  SimpleSpanProcessor,
} from "npm:@opentelemetry/sdk-trace-base@^2.0.0";
import { createHandler, DatabaseError, RealTimeSync, sql } from "../../mod.ts";
import { connect } from "../../src/client/mod.ts";
import { refuses } from "../support/assertions.ts";
import { deno, ROOT, succeeds, temporaryFolder, writeFiles } from "../support/commands.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { REX } from "../support/projects.ts";
import { deploy } from "../lambda/socket_support.ts";
import { captureReports } from "../support/reports.ts";
import { until } from "../support/until.ts";
import { Book, Shelf } from "./models.ts";

const [TRACE, CALLER] = ["0af7651916cd43dd8448eb211c80319c", "b7ad6b7169203331"];
const traceparent = `00-${TRACE}-${CALLER}-01`;

/** Registers the SDK, as an application does, until the end of the block. */
function tracing() {
  const exporter = new InMemorySpanExporter();
  const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  trace.setGlobalTracerProvider(provider);
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  const spans = () => exporter.getFinishedSpans();
  return {
    spans,
    named: (name: string) => spans().findLast((span) => span.name === name) ?? assert.fail(`No span is "${name}".`),
    told: () =>
      JSON.stringify(spans().map(({ name, attributes, events, status }) => [name, attributes, events, status])),
    within: <T>(name: string, work: () => Promise<T>) =>
      trace.getTracer("app").startActiveSpan(name, (span) => work().finally(() => span.end())),
    async [Symbol.asyncDispose]() {
      trace.disable();
      context.disable();
      await provider.shutdown();
    },
  };
}

const idOf = (span: ReadableSpan) => span.spanContext().spanId;
const parentOf = (span: ReadableSpan) => span.parentSpanContext?.spanId;

onEveryDatabase("each statement is a client span below its caller's, with no value in it", async (db) => {
  await db.sync(Shelf, Book);
  await using otel = tracing();
  await Promise.all([
    otel.within("writer", () => db.adapter.transaction(() => Shelf.create({ name: "secret one" }))),
    otel.within("reader", () => Book.where({ title: "secret two" }).all()),
  ]);
  const read = otel.named("SELECT books");
  assert.deepEqual([read.kind, parentOf(read)], [SpanKind.CLIENT, idOf(otel.named("reader"))]);
  for (const name of ["INSERT shelves", "COMMIT"]) assert.equal(parentOf(otel.named(name)), idOf(otel.named("writer")));
  assert.partialDeepStrictEqual(read.attributes, {
    "db.system.name": db.pick({ sqlite: "sqlite", postgres: "postgresql", mysql: "mysql" }),
    "db.operation.name": "SELECT",
    "db.collection.name": "books",
    "db.response.returned_rows": 0,
  });
  assert.match(`${read.attributes["db.query.text"]}`, /^SELECT .* FROM .books. WHERE /);
  assert.ok(db.url.includes(`${read.attributes["db.namespace"]}`));

  await db.adapter.execute("select 'secret three' as a, 4242.4242 as b /* secret four */");
  assert.equal(otel.named("SELECT").attributes["db.query.text"], "select ? as a, ? as b");
  await refuses(() => db.adapter.execute("select 1 from 'secret five' 'secret' 'six'"), DatabaseError);
  await refuses(() => db.adapter.execute(sql`select * from nowhere where a = ${"secret seven"}`), DatabaseError);
  const { status, attributes, events } = otel.named("SELECT");
  assert.deepEqual([status.code, attributes["error.type"], events[0].name], [
    SpanStatusCode.ERROR,
    "DatabaseError",
    "exception",
  ]);
  assert.match(status.message!, /nowhere/);
  assert.ok(attributes["db.response.status_code"]);
  assert.doesNotMatch(otel.told(), /secret|five|six|4242\.4242/);
});

onEveryDatabase("a request is a server span that continues the caller's trace", async (db) => {
  using _ = captureReports();
  await db.sync(Shelf, Book);
  const app = await createHandler({ adapter: db.adapter, models: [Shelf, Book] });
  await using otel = tracing();
  const get = async (path: string, headers = {}) =>
    (await app.fetch(new Request(`http://localhost${path}`, { headers }))).text();
  try {
    await get("/api/shelves?name=secret", { traceparent });
    const list = otel.named("GET /api/shelves");
    assert.deepEqual([list.kind, list.spanContext().traceId, parentOf(list)], [SpanKind.SERVER, TRACE, CALLER]);
    assert.equal(parentOf(otel.named("SELECT shelves")), idOf(list));

    await otel.within("framework", () => get("/api/shelves/7", { traceparent: "junk" }));
    const one = otel.named("GET /api/shelves/{id}");
    assert.deepEqual([one.kind, parentOf(one)], [SpanKind.INTERNAL, idOf(otel.named("framework"))]);
    assert.deepEqual([one.attributes["http.response.status_code"], one.status.code], [404, SpanStatusCode.UNSET]);

    await get(`/graphql?query=${encodeURIComponent("{ listShelves { id } }")}`);
    assert.equal(parentOf(otel.named("SELECT shelves")), idOf(otel.named("GET /graphql")));

    await db.adapter.execute("alter table shelves rename to racks");
    await get("/api/shelves");
    const { status, attributes } = otel.named("GET /api/shelves");
    assert.deepEqual([status.code, attributes["error.type"]], [SpanStatusCode.ERROR, "500"]);
    assert.doesNotMatch(otel.told(), /secret/);
  } finally {
    await app.close();
  }
});

onEveryDatabase("a sync batch and a socket's call are traces of their own, and polling makes none", async (db) => {
  using _ = captureReports();
  await db.sync(Shelf, Book);
  await using otel = tracing();
  const handlers = { count: () => Book.query().count().then(() => Promise.reject(new RangeError("secret"))) };
  const sync = new RealTimeSync({ port: 0, adapter: db.adapter, models: [Shelf, Book], handlers });
  await otel.within("start", () => sync.start());
  const client = connect(`ws://127.0.0.1:${sync.port}`);
  try {
    const live = client.live("Shelf", { orderBy: [{ name: "ASC" }], limit: 5 });
    let shown: unknown[] | undefined;
    live.subscribe((rows) => shown = rows);
    await until("the live query has begun", () => shown);
    let polls = 0;
    const before = otel.spans().length;
    db.adapter.onQuery(() => polls++);
    await until("the log has been polled", () => polls > 4);
    assert.equal(otel.spans().length, before);

    await otel.within("writer", () => Shelf.createMany([{ name: "a" }, { name: "b" }]));
    await until(
      "the batch has ended",
      () => shown!.length === 2 && otel.spans().some(({ name }) => name === "sync batch"),
    );
    const batch = otel.named("sync batch");
    assert.deepEqual([parentOf(batch), batch.attributes["rex.sync.changes"]], [undefined, 2]);
    assert.match(`${batch.attributes["rex.sync.tables"]}`, /shelves/);
    assert.equal(parentOf(otel.named("SELECT shelves")), idOf(batch));

    await assert.rejects(client.call("count"));
    const call = otel.named("sync call count");
    assert.deepEqual([parentOf(call), call.attributes["error.type"]], [undefined, "RangeError"]);
    assert.equal(parentOf(otel.named("SELECT books")), idOf(call));
    assert.doesNotMatch(otel.told(), /secret/);
  } finally {
    client.close();
    await sync.stop();
  }
});

const PROGRAM = `import { BaseModel, createHandler, DatabaseFactory, Model, PrimaryKey, syncSchema } from "${REX}";
@Model({ tableName: "notes", access: "public" }) class Note extends BaseModel { @PrimaryKey() id!: number; }
await using adapter = DatabaseFactory.createAdapter("sqlite::memory:");
await adapter.connect();
await syncSchema(adapter, [Note]);
const app = await createHandler({ adapter, models: [Note] });
const server = Deno.serve({ hostname: "127.0.0.1", port: 0 }, app.fetch);
await (await fetch(\`http://127.0.0.1:\${server.addr.port}/api/notes\`)).text();
await adapter.execute("select * from nowhere").catch(() => {});
await app.close();
await server.shutdown();`;

Deno.test("with OTEL_DENO, spans hang below Deno's own and reach a collector", async () => {
  type Exported = { name: string; kind: number; spanId: string; parentSpanId: string; status: { code: number } };
  const spans: Exported[] = [];
  await using collector = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    for (const { scopeSpans } of (await request.json()).resourceSpans ?? []) {
      for (const scope of scopeSpans) spans.push(...scope.spans);
    }
    return Response.json({});
  });
  await using folder = await temporaryFolder();
  await writeFiles(folder.path, { "main.ts": PROGRAM });
  await succeeds(
    deno(ROOT, ["run", "--no-lock", "--allow-net=127.0.0.1", "--allow-read", "--allow-env", `${folder.path}/main.ts`], {
      OTEL_DENO: "true",
      OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
      OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${collector.addr.port}`,
    }),
  );
  const chain = [];
  for (
    let span = spans.findLast(({ name }) => name === "SELECT notes");
    span;
    span = spans.find(({ spanId }) => spanId === span!.parentSpanId)
  ) {
    chain.push([span.name, span.kind]);
  }
  // OTLP counts the kinds from 1: internal, server, client.
  assert.deepEqual(chain, [["SELECT notes", 3], ["GET /api/notes", 1], ["GET", 2], ["GET", 3]]);
  assert.deepEqual(spans.filter(({ status }) => status.code === SpanStatusCode.ERROR).map(({ name }) => name), [
    "SELECT",
  ]);
});

onEveryDatabase("on Lambda, a delivery to sockets is a sync batch", async (db) => {
  await using app = await deploy(db);
  const socket = await app.raw(undefined, "ada");
  await using otel = tracing();
  await app.add({ text: "a", owner: "ada" });
  await socket.next("NOTE_CREATED");
  assert.equal(otel.named("sync batch").attributes["rex.sync.sockets"], 1);
}, { only: "sqlite" });
