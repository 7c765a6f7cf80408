import assert from "node:assert/strict";
import { join } from "node:path";
import { ConnectionError, type DatabaseConfig, DatabaseFactory } from "../../mod.ts";
import { issue, NO_OPENSSL as ignore } from "../support/certificates.ts";
import { PostgresServer } from "../support/postgres_server.ts";

Deno.test(`TLS and passwords${ignore ? " (skipped: openssl is not installed)" : ""}`, { ignore }, async (t) => {
  await using server = await PostgresServer.start(async (server) => {
    await server.initialize();
    await issue(server.data, "ca", "authority");
    await issue(server.data, "stranger", "stranger");
    await issue(server.data, "server", "localhost", "ca");
    await issue(server.data, "client", "holder", "ca");
    await server.configure("ssl = on", "ssl_ca_file = 'ca.crt'", "password_encryption = 'scram-sha-256'");
    const rules = ["hostssl all holder all cert", "host all ada all scram-sha-256", "host all postgres all trust"];
    await Deno.writeTextFile(join(server.data, "pg_hba.conf"), `${rules.join("\n")}\n`);
  });
  const [ca, stranger, cert, key] = ["ca.crt", "stranger.crt", "client.crt", "client.key"]
    .map((file) => Deno.readTextFileSync(join(server.data, file)));
  const run = async (config: DatabaseConfig, text: string) => {
    await using adapter = DatabaseFactory.createAdapter({ url: server.url, ...config });
    await adapter.connect();
    return (await adapter.execute(text)).rows[0];
  };
  const encrypted = async (config: DatabaseConfig) =>
    (await run(config, "select ssl from pg_stat_ssl where pid = pg_backend_pid()")).ssl;
  const withRoot = (mode: string) => `${server.url}?sslmode=${mode}&sslrootcert=${join(server.data, "ca.crt")}`;
  await run({}, "create role holder login; create role ada login password 'p@ss/wörd#1'");

  await t.step("the server's certificate is checked unless the config says otherwise", async () => {
    assert.equal(await encrypted({ ssl: false }), false);
    assert.equal(await encrypted({ url: `${server.url}?sslmode=disable` }), false);
    const accepted: DatabaseConfig[] = [
      { ssl: "require" },
      { ssl: { rejectUnauthorized: false } },
      { ssl: { ca }, host: "localhost" },
      { ssl: { ca, servername: "localhost" } },
      { url: withRoot("verify-full"), host: "localhost" },
      { url: withRoot("verify-ca") },
    ];
    for (const [i, config] of accepted.entries()) {
      assert.equal(await encrypted(config).catch((error) => `${i}: ${error}`), true);
    }
    const refused: DatabaseConfig[] = [
      { ssl: true, host: "localhost" },
      { ssl: "verify-full", host: "localhost" },
      { ssl: "verify-ca" },
      { url: `${server.url}?sslmode=verify-ca&sslrootcert=system` },
      { url: `${server.url}?sslmode=require&sslrootcert=system` },
      { url: `${server.url}?sslmode=verify-ca&sslcert=${server.data}/client.crt&sslkey=${server.data}/client.key` },
      { ssl: { ca: stranger }, host: "localhost" },
      { ssl: { ca, servername: "another.example" } },
      { ssl: { ca } },
      { url: withRoot("verify-full") },
      { url: withRoot("verify-ca").replace("ca.crt", "stranger.crt") },
    ];
    for (const [i, config] of refused.entries()) {
      await assert.rejects(encrypted(config), { name: "ConnectionError", message: /certificate.*"ssl"/is }, `${i}`);
    }
  });

  await t.step("a client proves itself by certificate or by password, and neither shows in an error", async () => {
    const ssl = { ca, servername: "localhost" };
    assert.equal(await encrypted({ username: "holder", ssl: { ...ssl, cert, key } }), true);
    const url = server.url.replace("postgres@", `ada:${encodeURIComponent("p@ss/wörd#1")}@`);
    assert.equal(await encrypted({ url, ssl }), true);
    for (const config of [{ username: "holder", ssl }, { url, password: "hunter2", ssl: { ...ssl, cert, key } }]) {
      const error = await encrypted(config).catch((error) => error);
      assert.ok(error instanceof ConnectionError);
      assert.doesNotMatch(Deno.inspect(error, { depth: 10, showHidden: true }), /hunter2|PRIVATE KEY/);
    }
  });

  await t.step("a server without TLS is refused, never used in the clear", async () => {
    await server.stop();
    await server.configure("ssl = off");
    await server.resume();
    for (const ssl of [true, "require", { ca }]) await assert.rejects(encrypted({ ssl }), /does not support SSL/);
  });
});
