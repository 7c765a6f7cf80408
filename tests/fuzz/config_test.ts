/** A config is only read here. Nothing connects. */
import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import { ConfigError } from "../../mod.ts";
import { resolveConfig, serverLabel } from "../../src/database/config.ts";
import { mutatedJson, mutatedText, oneOf } from "./mutations.ts";
import { accepts, fuzz } from "./support.ts";

const urls = oneOf(
  "postgres://ada:p%40ss@127.0.0.1:5432/app?sslmode=require&poolSize=3&application_name=a",
  "postgresql:///app?host=/tmp/sockets&user=ada&pooler=true",
  "mariadb://ada@[::1]/app?ssl=false&statementTimeout=0",
  "sqlite:./app.db",
  "sqlite::memory:",
  "file:///tmp/a%20b.db",
);

const configs = fc.record({
  url: urls,
  database: oneOf("postgres"),
  host: oneOf("localhost"),
  port: oneOf(5432),
  password: oneOf("secret"),
  poolSize: oneOf(2),
  ssl: oneOf<unknown>(true, "verify-full", { ca: ["pem"], rejectUnauthorized: false }),
  logQueries: fc.boolean(),
  replicas: oneOf<unknown>([{ port: 5433 }], ["postgres://localhost/copy"]),
}, { requiredKeys: ["url"] });

function resolving(given: unknown) {
  return accepts(() => {
    const config = resolveConfig(given as string);
    for (const one of [config, ...config.replicas]) {
      for (const number of [one.poolSize, one.acquireTimeout, one.port ?? 1]) {
        assert.ok(Number.isInteger(number) && number > 0);
      }
      assert.ok(serverLabel(one).startsWith(`${config.database}://`));
    }
  }, [ConfigError]);
}

Deno.test("any database URL or config is resolved or clearly refused", async () => {
  await fuzz("database URL", mutatedText(urls), resolving, 5);
  await fuzz("database config", mutatedJson(configs), (json) => resolving(JSON.parse(json)), 5);
});

Deno.test("a config that is its own replica resolves, and a long scheme is not repeated", () => {
  const config = { url: "postgres://localhost/app", replicas: [] as object[] };
  config.replicas.push(config);
  assert.deepEqual(resolveConfig(config).replicas.map(({ replicas }) => replicas), [[]]);
  assert.throws(() => resolveConfig(`${"a".repeat(5000)}://[`), /A database URL starts with its kind/);
});
