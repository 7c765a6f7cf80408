/** The example's real zip, which is built once for all of these. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { connect } from "../../src/client/mod.ts";
import { data, graphql } from "../support/clients.ts";
import { cli, ROOT, succeeds, temporaryFolder } from "../support/commands.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { until } from "../support/until.ts";
import { hashPassword } from "../../examples/task_board/passwords.ts";
import { Gateway } from "./emulator/gateway.ts";
import type { Instance } from "./emulator/runtime_api.ts";
import { lambdaTest, NO_LAMBDA, packaged, unpack } from "./zips.ts";

const DEMO_JWT_SECRET = "a secret that is long enough for HS256";
const ON_POSTGRES = { only: "postgres", skip: { postgres: NO_LAMBDA } } as const;

const cleanUp = new AsyncDisposableStack();
Deno.test.afterAll(() => cleanUp.disposeAsync());

function once<T>(make: () => Promise<T>) {
  let made: Promise<T> | undefined;
  return () => made ??= make();
}

const built = once(async () => {
  const { path: folder } = cleanUp.use(await temporaryFolder());
  const arch = Deno.build.arch === "aarch64" ? "arm64" : "x86_64";
  const zip = join(folder, `dist/lambda-${arch}.zip`);
  await succeeds(cli(ROOT, ["lambda:build", "--arch", arch, "--out", zip]));
  return { folder, arch, zip };
});
const unpacked = once(async () => cleanUp.use(await unpack((await built()).zip)));

/** The four functions behind a gateway, on a migrated database with a member and a public board. */
async function deploy(db: TestDatabase) {
  await using stack = new AsyncDisposableStack();
  const instances: Record<string, Instance> = {};
  const gateway = new Gateway({
    http: (event) => instances.graphql.invoke(event),
    socket: (event) => instances.realtime.invoke(event),
  });
  const env = { ...gateway.env, DATABASE_URL: db.url, DEMO_JWT_SECRET };
  for (const name of ["migrate", "graphql", "realtime", "relay"]) {
    instances[name] = stack.use(await (await unpacked()).start(`${name}Handler`, env));
  }
  stack.use(gateway);
  await instances.migrate.invoke({});
  await db.adapter.execute("INSERT INTO members (name, email, password_hash) VALUES ('Ada', 'ada@example.com', ?)", [
    await hashPassword("open"),
  ]);
  await db.adapter.execute("INSERT INTO boards (name, is_public, owner_id) VALUES ('Open', true, 1)");
  const host = new URL(gateway.httpUrl).host;
  const { signIn } = await data(host, `mutation { signIn(email: "ada@example.com", password: "open") }`);
  const signedIn = (query: string) => data(host, query, undefined, { authorization: `Bearer ${signIn}` });
  return Object.assign(stack.move(), { instances, gateway, host, signedIn, token: signIn as string });
}

onEveryDatabase("a mutation through one instance of the zip reaches a client of another", async (db) => {
  await using app = await deploy(db);
  const { gateway, signedIn } = app;
  await signedIn(`mutation { createBoard(input: { name: "Private", isPublic: false, ownerId: 1 }) { id } }`);
  const seen: Record<string, string[] | undefined> = {};
  using owner = connect(gateway.socketUrl, { token: () => app.token });
  using visitor = connect(gateway.socketUrl);
  for (const [name, client] of Object.entries({ owner, visitor })) {
    client.live("Task", { orderBy: [{ id: "ASC" }] }).subscribe((rows) => seen[name] = rows.map((row) => row.title));
  }
  await until("both clients have a result", () => seen.owner && seen.visitor);

  await signedIn(`mutation { createTask(input: { title: "Secret", boardId: 2 }) { id } }`);
  await signedIn(`mutation { createTask(input: { title: "Shared", boardId: 1 }) { id } }`);
  assert.ok(gateway.posts.some((post) => post.data.includes("Shared")), "It is sent before the invocation returns.");
  await until("the tasks arrive", () => Object.values(seen).every((titles) => titles!.includes("Shared")));
  assert.deepEqual(seen, { owner: ["Secret", "Shared"], visitor: ["Shared"] });
  const refused = await graphql(app.host, `mutation { createTask(input: { title: "No", boardId: 1 }) { id } }`);
  assert.equal(refused.errors?.[0].extensions.code, "ACCESS_DENIED");

  await db.adapter.execute("UPDATE tasks SET title = 'By hand' WHERE title = 'Shared'");
  await app.instances.relay.invoke({ "source": "aws.events", "detail-type": "Scheduled Event", "detail": {} });
  await until("the relay has sent another program's write", () => seen.visitor![0] === "By hand");
  assert.deepEqual(gateway.errors, []);
}, ON_POSTGRES);

onEveryDatabase("an instance that lost its connections while frozen answers its next request", async (db) => {
  await using app = await deploy(db);
  // Through a pooler, the test would be on the very connection that the instance uses.
  const { pathname } = new URL(db.url);
  const url = Object.assign(new URL(Deno.env.get("REX_TEST_POSTGRES_URL")!), { pathname }).href;
  const direct = await db.connect({ url, poolSize: 1 });
  await db.adapter.disconnect();
  const requests = [
    `{ listBoards { name } }`,
    `mutation { createTask(input: { title: "Once", boardId: 1 }) { title } }`,
  ];
  const answers = [];
  for (const request of requests) {
    await app.instances.graphql.freeze();
    const others = `FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()
      AND backend_type = 'client backend'`;
    const { rows } = await direct.execute(`SELECT pg_terminate_backend(pid, 5000) AS ended ${others}`);
    assert.ok(rows.length > 0);
    // As on Lambda, the event is what the instance wakes to.
    const answer = app.signedIn(request);
    await until("the event waits for it", () => app.instances.graphql.busy);
    app.instances.graphql.thaw();
    answers.push(await answer);
  }
  assert.deepEqual(answers, [{ listBoards: [{ name: "Open" }] }, { createTask: { title: "Once" } }]);
  assert.deepEqual((await direct.execute("SELECT title FROM tasks")).rows, [{ title: "Once" }]);
}, ON_POSTGRES);

onEveryDatabase("the zip's migrations are those of the folder, checksums included", async (db) => {
  // Nothing listens at this proxy, and the runtime must not try it.
  const env = { DATABASE_URL: db.url, DEMO_JWT_SECRET, HTTP_PROXY: "http://127.0.0.1:1" };
  await using migrate = await (await unpacked()).start("migrateHandler", env);
  const files = [...Deno.readDirSync(join(ROOT, "migrations"))].map(({ name }) => name.replace(".ts", "")).sort();
  await succeeds(cli(ROOT, ["migrate:up", "--step", "1", "--url", db.url]));
  const { ran, migrations } = await migrate.invoke({ command: "up" });
  assert.deepEqual(ran, files.slice(1));
  assert.deepEqual(migrations.map(({ state }: { state: string }) => state), files.map(() => "applied"));
  assert.doesNotMatch(await succeeds(cli(ROOT, ["migrate:status", "--url", db.url])), /edited|pending|missing/);

  await db.adapter.execute("UPDATE rex_migrations SET checksum = 'other' WHERE id = ?", [files[0]]);
  assert.equal((await migrate.invoke({ command: "status" })).migrations[0].state, "edited");
  await assert.rejects(migrate.invoke({ command: "sideways" }), /ConfigError: .*no command "sideways"/);
}, ON_POSTGRES);

lambdaTest("a zip whose handler cannot load says why", async () => {
  await using instance = await (await unpacked()).start("graphqlHandler", {});
  await assert.rejects(instance.invoke({}), /^Error: Error: Set DEMO_JWT_SECRET/);
});

Deno.test("osls packages serverless.yml, with its routes and no more permission than they need", async () => {
  const { folder, arch, zip } = await built();
  assert.ok(Deno.statSync(zip).size < 50_000_000);
  await Deno.copyFile(join(ROOT, "serverless/serverless.yml"), join(folder, "serverless.yml"));
  const variables = { DATABASE_URL: "postgres://db.example.com/app", DEMO_JWT_SECRET };
  const { Resources } = await packaged(folder, { ...variables, LAMBDA_ARCH: arch }, "--stage", "live");
  // deno-lint-ignore no-explicit-any
  const all = <T>(type: string, pick: (properties: any) => T) =>
    Object.fromEntries(
      Object.keys(Resources).filter((id) => Resources[id].Type === `AWS::${type}`)
        .map((id) => [id.replace(/LambdaFunction$/, ""), pick(Resources[id].Properties)]),
    );
  const functionIn = (value: unknown) => /"(\w+)LambdaFunction"/.exec(JSON.stringify(value))![1];

  assert.deepEqual(all("Lambda::Function", ({ Handler, Role, Timeout }) => [Handler, Role["Fn::GetAtt"][0], Timeout]), {
    Graphql: ["handler.graphqlHandler", "ApiRole", 28],
    Realtime: ["handler.realtimeHandler", "ApiRole", 28],
    Relay: ["handler.relayHandler", "ApiRole", 55],
    Migrate: ["handler.migrateHandler", "MigrateRole", 900],
  });
  for (const { Runtime, Architectures, Environment } of Object.values(all("Lambda::Function", (each) => each))) {
    assert.deepEqual([Runtime, Architectures, Environment.Variables], ["provided.al2023", [arch], variables]);
  }
  const routes = all("ApiGatewayV2::Route", ({ ApiId, RouteKey, Target }) => {
    const { IntegrationUri } = Resources[Target["Fn::Join"][1][1].Ref].Properties;
    return `${Resources[ApiId.Ref].Properties.ProtocolType} ${RouteKey} ${functionIn(IntegrationUri)}`;
  });
  assert.deepEqual(Object.values(routes).sort(), [
    "HTTP $default Graphql",
    "WEBSOCKET $connect Realtime",
    "WEBSOCKET $default Realtime",
    "WEBSOCKET $disconnect Realtime",
  ]);
  const schedules = all("Events::Rule", (rule) => [rule.ScheduleExpression, rule.State, functionIn(rule.Targets)]);
  assert.deepEqual(Object.values(schedules), [["rate(1 minute)", "ENABLED", "Relay"]]);
  const callers = all("Lambda::Permission", (each) => `${each.Principal} ${functionIn(each.FunctionName)}`);
  assert.deepEqual(Object.values(callers).sort(), [
    "apigateway.amazonaws.com Graphql",
    "apigateway.amazonaws.com Realtime",
    "events.amazonaws.com Relay",
  ]);

  const logs = (...names: string[]) => ({
    Effect: "Allow",
    Action: ["logs:CreateLogStream", "logs:PutLogEvents"],
    Resource: names.map((name) => ({ "Fn::GetAtt": [`${name}LogGroup`, "Arn"] })),
  });
  const sockets = "arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${WebsocketsApi}/live";
  assert.deepEqual(
    all("IAM::Role", ({ ManagedPolicyArns, Policies }) => [
      ...ManagedPolicyArns,
      ...Policies.flatMap(({ PolicyDocument }: { PolicyDocument: { Statement: [] } }) => PolicyDocument.Statement),
    ]),
    {
      ApiRole: [logs("Graphql", "Realtime", "Relay"), {
        Effect: "Allow",
        Action: "execute-api:ManageConnections",
        Resource: { "Fn::Sub": `${sockets}/*/@connections/*` },
      }],
      MigrateRole: [logs("Migrate")],
    },
  );
  assert.equal(Resources.WebsocketsApi.Properties.ProtocolType, "WEBSOCKET");
  assert.deepEqual(
    Object.keys(all("Logs::LogGroup", () => true)).sort(),
    ["Graphql", "Migrate", "Realtime", "Relay"].map((name) => `${name}LogGroup`),
  );
});
