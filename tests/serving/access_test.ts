import assert from "node:assert/strict";
import {
  BaseModel,
  Column,
  createHandler,
  GraphQLServerWrapper,
  ManyToOne,
  Model,
  type ModelClass,
  PrimaryKey,
  RealTimeSync,
} from "../../mod.ts";
import { data, graphql, openSocket } from "../support/clients.ts";
import { captureReports } from "../support/reports.ts";
import { onEveryDatabase } from "../support/databases.ts";

@Model({ tableName: "drafts" })
class Draft extends BaseModel {
  @PrimaryKey()
  id!: number;
}

@Model({ tableName: "secrets", access: { read: true } })
class Secret extends BaseModel {
  @PrimaryKey()
  id!: number;
}

@Model({ tableName: "salaries", access: "public" })
class Salary extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "integer", defaultValue: 1, access: { read: (user) => user?.boss } })
  amount!: number;
}

@Model({ tableName: "notices", access: "public" })
class Notice extends BaseModel {
  @PrimaryKey()
  id!: number;
  @ManyToOne(() => Draft)
  draft!: Draft | null;
  @ManyToOne(() => Secret)
  secret!: Secret | null;
}

const ALL = [Draft, Secret, Salary, Notice];

const FOREIGN: Record<string, string>[] = [
  { origin: "https://example.com" },
  { origin: "null" },
  { origin: "http://localhost.example.com" },
  { "x-forwarded-for": "127.0.0.1" },
  { forwarded: "for=127.0.0.1" },
  { "x-real-ip": "127.0.0.1" },
];

async function denied(...args: Parameters<typeof graphql>) {
  const { errors } = await graphql(...args);
  assert.equal(errors?.[0].extensions?.code, "ACCESS_DENIED", `${args[1]} ${JSON.stringify(args[3])}`);
  return errors![0].message;
}

onEveryDatabase("a model with no access is open only to local requests", async (db) => {
  using reports = captureReports();
  await db.sync(...ALL);
  await Notice.create({ draft: {} });
  await using server = new GraphQLServerWrapper({ models: [Draft, Notice] }, {}, { port: 0 });
  await server.start();
  assert.match(reports.text(), /Draft declares no `access`.*reverse proxy/);
  const drafts = "{ listDrafts { id } }";
  for (const headers of [{}, { origin: "http://localhost:5173" }, { host: "[::1]:9" }] as Record<string, string>[]) {
    assert.deepEqual(await data(server.port, drafts, {}, headers), { listDrafts: [{ id: 1 }] });
  }
  for (const headers of [...FOREIGN, { host: "example.com" }, { host: "127.0.0.1.example.com" }]) {
    assert.match(await denied(server.port, drafts, {}, headers), /access: "public"/);
  }
  for (
    const query of [
      "{ listNotices { draft { id } } }",
      "{ listNotices(where: { draft: { id: { eq: 1 } } }) { id } }",
      "{ listNotices(orderBy: [{ draft: { id: ASC } }]) { id } }",
      "mutation { createDraft { id } }",
      "mutation { deleteDraft(id: 1) { id } }",
    ]
  ) await denied(server.port, query, {}, FOREIGN[0]);
  assert.deepEqual(await data(server.port, "{ listNotices { id } }", {}, FOREIGN[0]), { listNotices: [{ id: 1 }] });
  assert.equal(await Draft.query().count(), 1);

  const allowed = async (origin: string) =>
    (await fetch(`http://127.0.0.1:${server.port}/graphql`, { method: "OPTIONS", headers: { origin } })).headers.get(
      "access-control-allow-origin",
    );
  assert.deepEqual([await allowed("http://localhost:5173"), await allowed("https://example.com")], [
    "http://localhost:5173",
    null,
  ]);
});

onEveryDatabase(
  "authenticate, a model with rules, or a server that Rex did not start ends local development",
  async (db) => {
    using _reports = captureReports();
    await db.sync(...ALL);
    await Notice.create({ secret: {} });
    await using withRules = new GraphQLServerWrapper({ models: ALL }, {}, { port: 0 });
    await withRules.start();
    await denied(withRules.port, "{ listDrafts { id } }");
    assert.deepEqual(await data(withRules.port, "{ listSecrets { id } }"), { listSecrets: [{ id: 1 }] });

    await using signedIn = new GraphQLServerWrapper(
      {
        models: [Draft],
        typeDefs: "type Query { me: String }",
        resolvers: { Query: { me: (_, __, { user }) => user?.name } },
      },
      {},
      {
        port: 0,
        authenticate: ({ token }) =>
          token === "bad" ? Promise.reject(new Error("why")) : token ? { name: token } : null,
      },
    );
    await signedIn.start();
    await denied(signedIn.port, "{ listDrafts { id } }");
    assert.deepEqual(await data(signedIn.port, "{ me }", {}, { authorization: "Bearer ada" }), { me: "ada" });
    assert.equal((await graphql(signedIn.port, "{ me }", {}, { authorization: "Bearer bad" })).status, 401);

    await using app = await createHandler({ adapter: db.adapter, models: [Draft, Notice] });
    await using mounted = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, app.fetch);
    await denied(mounted.addr.port, "{ listDrafts { id } }");
    await using socket = await openSocket(`ws://127.0.0.1:${mounted.addr.port}/sync`);
    await Notice.create({ draft: {} });
    assert.equal((await socket.next()).type, "NOTICE_CREATED");
  },
);

onEveryDatabase("a socket gets the changes of only the models that it may read", async (db) => {
  using _reports = captureReports();
  await db.sync(...ALL);
  const received = async (models: ModelClass[], headers?: Record<string, string>) => {
    await using sync = new RealTimeSync({ port: 0, models });
    await sync.start();
    await using socket = await openSocket(`ws://127.0.0.1:${sync.port}`, headers);
    for (const model of ALL as (typeof Draft)[]) await model.create({});
    const types = [];
    while (types.at(-1) !== "NOTICE_CREATED") types.push((await socket.next()).type);
    return types;
  };
  assert.deepEqual(await received([Draft, Notice]), ["DRAFT_CREATED", "NOTICE_CREATED"]);
  assert.deepEqual(await received([Draft, Notice], { "x-forwarded-for": "203.0.113.9" }), ["NOTICE_CREATED"]);
  await assert.rejects(received([Draft, Notice], FOREIGN[0]), /refused/);
  assert.deepEqual(await received(ALL), ["SECRET_CREATED", "SALARY_CREATED", "NOTICE_CREATED"]);
});

onEveryDatabase("the handler answers health, unknown routes and bad requests", async (db) => {
  using _reports = captureReports();
  await db.sync(...ALL);
  const adapter = await db.connect();
  await using app = await createHandler({ adapter, models: [Notice] });
  const status = async (path: string, body?: string) => {
    const init = body === undefined ? {} : { method: "POST", body, headers: { "content-type": "application/json" } };
    return (await app.fetch(new Request(`http://localhost${path}`, init))).status;
  };
  assert.deepEqual(
    [await status("/health"), await status("/nope"), await status("/sync"), await status("/graphql", "{")],
    [200, 404, 426, 400],
  );
  assert.equal(await status("/graphql", " ".repeat(5 << 20)), 413);
  assert.equal(
    await status(`/graphql?query=${encodeURIComponent("mutation { createNotice(input: {}) { id } }")}`),
    405,
  );
  await adapter.disconnect();
  assert.equal(await status("/health"), 503);
});
