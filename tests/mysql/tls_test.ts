import assert from "node:assert/strict";
import { join } from "node:path";
import { type DatabaseConfig, DatabaseFactory, ORM } from "../../mod.ts";
import { MySQLPlugin } from "../../src/dialects/mysql/mod.ts";
import { issue, NO_OPENSSL } from "../support/certificates.ts";
import { findProgram, freePort, UNPRIVILEGED, unprivilegedFolder } from "../support/programs.ts";
import { until } from "../support/until.ts";

const binaries = findProgram(["mariadbd"], ["/usr/sbin"]);
const ignore = NO_OPENSSL || !binaries;

Deno.test(`TLS to MariaDB${ignore ? " (skipped: openssl or mariadbd is not installed)" : ""}`, { ignore }, async () => {
  await using cleanUp = new AsyncDisposableStack();
  const folder = await unprivilegedFolder("rex-mariadb-");
  cleanUp.defer(() => Deno.remove(folder, { recursive: true }));
  await issue(folder, "ca", "authority");
  await issue(folder, "stranger", "stranger");
  await issue(folder, "server", "localhost", "ca");
  await issue(folder, "elsewhere", "another.example,IP:127.0.0.1", "ca");
  const [ca, stranger] = ["ca.crt", "stranger.crt"].map((file) => Deno.readTextFileSync(join(folder, file)));

  ORM.initialize([new MySQLPlugin()]);
  const port = freePort();
  const encrypted = async (config: DatabaseConfig) => {
    await using adapter = DatabaseFactory.createAdapter({ url: `mysql://root@localhost:${port}/`, ...config });
    await adapter.connect();
    return (await adapter.execute("SHOW SESSION STATUS LIKE 'Ssl_cipher'")).rows[0].Value !== "";
  };
  const start = async (certificate?: string) => {
    const tls = certificate ? [`--ssl-cert=${certificate}.crt`, `--ssl-key=${certificate}.key`] : ["--skip-ssl"];
    const args = [
      ...[
        "--no-defaults",
        `--datadir=${folder}`,
        `--socket=${folder}/socket`,
        "--bind-address=127.0.0.1",
        `--port=${port}`,
      ],
      ...["--skip-grant-tables", "--skip-innodb", "--default-storage-engine=MyISAM", ...tls],
    ];
    const server = new Deno.Command(join(binaries!, "mariadbd"), { args, cwd: folder, stderr: "null", ...UNPRIVILEGED })
      .spawn();
    cleanUp.use(server);
    await until("MariaDB answers", () => encrypted({ ssl: false }).then(() => true, () => false));
    return server;
  };
  const refuses = async (...configs: DatabaseConfig[]) => {
    for (const [i, config] of configs.entries()) {
      await assert.rejects(encrypted(config), { name: "ConnectionError" }, `${i}`);
    }
  };

  {
    await using _server = await start("server");
    assert.equal(await encrypted({ ssl: false }), false);
    for (const ssl of ["require", "prefer", { rejectUnauthorized: false }, { ca }]) {
      assert.equal(await encrypted({ ssl }), true);
    }
    await refuses({ ssl: true }, { ssl: "verify-ca" }, { ssl: { ca: stranger } });
    await refuses({ ssl: { ca }, host: "127.0.0.1" });
  }
  {
    await using _server = await start("elsewhere");
    await refuses({ ssl: { ca } });
    assert.equal(await encrypted({ ssl: { ca }, host: "127.0.0.1" }), true);
  }
  await start();
  await refuses({ ssl: "require" }, { ssl: { ca } });
  assert.equal(await encrypted({ ssl: "prefer" }), false);
});
