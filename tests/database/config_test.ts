import assert from "node:assert/strict";
import { ConfigError, type DatabaseConfig, DatabaseFactory, ORM } from "../../mod.ts";
import { resolveConfig } from "../../src/database/config.ts";
import { SqliteAdapter } from "../../src/dialects/sqlite/adapter.ts";

function assertReads(input: DatabaseConfig | string, expected: Record<string, unknown>) {
  const resolved = new Map(Object.entries(resolveConfig(input)));
  assert.deepEqual(Object.fromEntries(Object.keys(expected).map((name) => [name, resolved.get(name)])), expected);
}

Deno.test("a server's URL gives its parts, and options beside it win", () => {
  assertReads("postgresql://us%40er:p%2Fa%23ss@db.example:6543/my%20app?poolSize=3&sslmode=require&pooler=true&x=1", {
    database: "postgres",
    username: "us@er",
    password: "p/a#ss",
    host: "db.example",
    port: 6543,
    databaseName: "my app",
    poolSize: 3,
    ssl: "require",
    pooler: true,
    parameters: { x: "1" },
  });
  assertReads("postgres://h/app?connect_timeout=3", { connectTimeout: 3000, parameters: {} });
  assertReads("postgres://h/app?connectTimeout=50&connect_timeout=3", { connectTimeout: 50 });
  assertReads("postgres://[::1]/app", { host: "::1", port: undefined });
  assertReads("postgres:///app?host=/run/postgresql&user=me@corp", { host: "/run/postgresql", username: "me@corp" });
  assertReads("mariadb://root@localhost/app", { database: "mysql" });
  assertReads({ url: "postgres://a@h:1/app", port: 2, username: undefined }, { port: 2, username: "a" });
  assertReads(new URL("postgres://h/app") as never, { host: "h" });
  assertReads("postgres://h/app", {
    poolSize: 10,
    idleTimeout: 60_000,
    acquireTimeout: 30_000,
    connectTimeout: 10_000,
  });
});

Deno.test("a SQLite URL gives its path", () => {
  const paths = {
    "sqlite:./app.db": "./app.db",
    "sqlite::memory:": ":memory:",
    "sqlite:///var/app.db": "/var/app.db",
    "sqlite:100%.db": "100%.db",
    "file:///var/my%20app.db": "/var/my app.db",
  };
  for (const [url, databasePath] of Object.entries(paths)) assertReads(url, { database: "sqlite", databasePath });
});

Deno.test("a replica takes what it leaves out from the primary", () => {
  const { replicas } = resolveConfig({
    url: "postgres://u:p@one/app",
    replicas: [{ host: "two" }, "postgres://three"],
  });
  assert.deepEqual(
    replicas.map(({ host, password, databaseName, replicas }) => [host, password, databaseName, replicas]),
    [["two", "p", "app", []], ["three", "p", "app", []]],
  );
});

Deno.test("a bad config is refused with its fix, and without its password", () => {
  const url = "postgres://ada:hunter2@localhost/app";
  const refusals: [unknown, RegExp][] = [
    [undefined, /environment variable unset/],
    [7, /must be an object, not a number/],
    [{}, /needs "database"/],
    ["", /starts with its kind/],
    ["./app.db", /sqlite:\.\/app\.db/],
    ["postgress://localhost/app", /Did you mean "postgres"/],
    ["postgres:app", /not a path/],
    ["sqlite:", /needs "databasePath"/],
    ["postgres://ada:hunter2#@localhost/app", /percent-encoded/],
    ["postgres://ada:hunter2%@localhost/app", /percent-encoded/],
    ["postgres://ada:12/hunter2@localhost/app", /percent-encoded/],
    ["postgres://ada:12?hunter2@localhost/app", /percent-encoded/],
    ["postgres://ada:hunter2@localhost:99999/app", /cannot be read/],
    [`${url}?poolSize=many`, /"poolSize" must be a whole number/],
    [{ database: url }, /"database" holds a whole URL/],
    [{ database: "postgres", host: url }, /"host" holds a whole URL/],
    [{ url, poolsize: 2 }, /Did you mean "poolSize"/],
    [{ url, poolSize: 0 }, /from 1 to \d+, not 0/],
    [{ url, port: "5432" }, /"port" must be a whole number .* not a string/],
    [{ url, password: 1234 }, /"password" must be a string, not a number/],
    [{ url, idleTimeout: -1 }, /"idleTimeout"/],
    [{ url, pooler: "yes" }, /true or false/],
    [{ url, ssl: "on" }, /"verify-full"/],
    [{ url, ssl: 0 }, /"ssl" must be/],
    [{ url, replicas: url }, /a list/],
    [{ url, replicas: ["sqlite::memory:"] }, /A replica of a postgres database/],
  ];
  for (const [config, message] of refusals) {
    assert.throws(() => DatabaseFactory.createAdapter(config as never), (error) => {
      assert.ok(error instanceof ConfigError, `${error}`);
      assert.match(error.message, message);
      assert.doesNotMatch(Deno.inspect(error), /hunter2/);
      return true;
    }, JSON.stringify(config));
  }
});

Deno.test("printing an adapter does not show its password", () => {
  const config = { database: "postgres", host: "localhost", username: "ada", password: "hunter2", databaseName: "app" };
  const adapter = DatabaseFactory.createAdapter(config);
  assert.doesNotMatch(Deno.inspect(adapter, { depth: 10, showHidden: true }) + JSON.stringify(adapter), /hunter2/);
});

Deno.test("plugins are initialized once and in order, and can register a database", async () => {
  const calls: string[] = [];
  const slow = { name: "slow", initialize: () => Promise.resolve().then(() => void calls.push("slow")) };
  const lite = {
    name: "lite",
    initialize() {
      calls.push("lite");
      DatabaseFactory.registerAdapter("lite", SqliteAdapter);
    },
  };
  assert.throws(() => DatabaseFactory.createAdapter("lite::memory:"), /No adapter is registered/);
  await ORM.initialize([slow, lite]);
  await ORM.initialize([slow, lite]);
  assert.deepEqual(calls, ["slow", "lite"]);
  await using adapter = DatabaseFactory.createAdapter("lite::memory:");
  await adapter.connect();
  assert.deepEqual((await adapter.execute("select 1 as n")).rows, [{ n: 1 }]);
  assert.throws(() => ORM.initialize([class {}] as never), /plugin instances/);
});
