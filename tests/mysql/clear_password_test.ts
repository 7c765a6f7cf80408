import assert from "node:assert/strict";
import { join } from "node:path";
import { type DatabaseConfig, DatabaseFactory, ORM } from "../../mod.ts";
import { MySQLPlugin } from "../../src/dialects/mysql/mod.ts";
import { issue, NO_OPENSSL } from "../support/certificates.ts";
import { findProgram, freePort, UNPRIVILEGED, unprivilegedFolder } from "../support/programs.ts";
import { until } from "../support/until.ts";

const binaries = findProgram(["mariadbd"], ["/usr/sbin"]);
// It gives the server a PAM of its own, which knows nothing of the machine's users.
const libraries = findProgram(["libpam_wrapper.so"], [`/usr/lib/${Deno.build.arch}-linux-gnu`]);
const ignore = NO_OPENSSL || !binaries || !libraries;
const skipped = ignore ? " (skipped: openssl, mariadbd or libpam-wrapper is not installed)" : "";

Deno.test(`a login that needs the password itself gets it over TLS or a socket${skipped}`, { ignore }, async () => {
  await using cleanUp = new AsyncDisposableStack();
  const [folder, port] = [await unprivilegedFolder("rex-mariadb-"), freePort()];
  cleanUp.defer(() => Deno.remove(folder, { recursive: true }));
  await issue(folder, "ca", "authority");
  await issue(folder, "server", "localhost", "ca");
  const token = "X-Signature=".padEnd(400, "a1%2F");
  const pam = `required ${libraries}/pam_wrapper/pam_matrix.so passdb=${folder}/passwords`;
  await Deno.mkdir(join(folder, "pam"));
  await Deno.writeTextFile(join(folder, "pam/rex"), `auth ${pam}\naccount ${pam}\n`);
  await Deno.writeTextFile(join(folder, "passwords"), `app:${token}:rex\n`);
  const options = { cwd: folder, stdout: "null", stderr: "null", ...UNPRIVILEGED } as const;
  const data = ["--no-defaults", `--datadir=${folder}/data`, "--skip-name-resolve"];
  assert.ok(
    (await new Deno.Command("mariadb-install-db", { args: [...data, "--skip-test-db"], ...options }).output()).success,
  );
  await Deno.writeTextFile(join(folder, "users.sql"), "CREATE USER app IDENTIFIED VIA pam USING 'rex';\n");
  const args = [
    ...data,
    ...[`--socket=${folder}/socket`, "--bind-address=127.0.0.1", `--port=${port}`, `--init-file=${folder}/users.sql`],
    ...[`--ssl-cert=${folder}/server.crt`, `--ssl-key=${folder}/server.key`],
    ...["--plugin-load-add=auth_pam_v1", "--pam-use-cleartext-plugin"],
  ];
  const env = { LD_PRELOAD: "libpam_wrapper.so", PAM_WRAPPER: "1", PAM_WRAPPER_SERVICE_DIR: join(folder, "pam") };
  cleanUp.use(new Deno.Command(join(binaries!, "mariadbd"), { args, env, ...options }).spawn());

  ORM.initialize([new MySQLPlugin()]);
  const logIn = async (config: DatabaseConfig) => {
    const url = `mysql://app@localhost:${port}/`;
    await using adapter = DatabaseFactory.createAdapter({ url, password: () => token, ...config });
    await adapter.connect();
    return (await adapter.execute("SELECT CURRENT_USER() AS name")).rows[0].name;
  };
  await until("MariaDB listens", () => logIn({}).then(() => true, ({ cause }) => cause?.code !== "ECONNREFUSED"));
  const ssl = { ca: await Deno.readTextFile(join(folder, "ca.crt")) };
  assert.equal(await logIn({ ssl }), "app@%");
  assert.equal(await logIn({ host: join(folder, "socket") }), "app@%");
  await assert.rejects(logIn({ ssl, password: "wrong" }), { name: "ConnectionError", message: /Access denied/ });
  await assert.rejects(logIn({}), { name: "ConfigError", message: /in the clear.*Set "ssl"/ });
});
