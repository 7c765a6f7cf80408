import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { deployScript, serverlessYml } from "../../src/cli/lambda/templates.ts";
import { cli, ROOT, succeeds, temporaryFolder, writeFiles } from "../support/commands.ts";
import { openDatabase, TARGETS, unavailable } from "../support/databases.ts";
import { unprivilegedFolder } from "../support/programs.ts";
import { eventOf } from "./emulator/events.ts";
import { lambdaTest, packaged, run, unpack } from "./zips.ts";

/** Records its folder and arguments, and fails on the command that FAIL_ON names. */
async function standIn(folder: string) {
  const [path, record] = [join(folder, "stand-in"), join(folder, "calls")];
  const script =
    `#!/bin/sh\nIFS='|'\necho "\${PWD##*/}: $*" >> "${record}"\ncase "|$*|" in *"|\${FAIL_ON:-none}|"*) exit 3;; esac\n`;
  await Deno.writeTextFile(path, script, { mode: 0o755 });
  const takeCalls = () => {
    const calls = existsSync(record) ? Deno.readTextFileSync(record).trim().split("\n") : [];
    if (calls.length > 0) Deno.removeSync(record);
    return calls;
  };
  return { path, takeCalls };
}

Deno.test("the example's serverless.yml and deploy.sh are what init would write", () => {
  const example = { service: "task-board", cli: "cli.ts", variables: ["DATABASE_URL", "DEMO_JWT_SECRET"] };
  assert.equal(Deno.readTextFileSync(join(ROOT, "serverless/serverless.yml")), serverlessYml(example));
  assert.equal(Deno.readTextFileSync(join(ROOT, "serverless/deploy.sh")), deployScript(example));
});

lambdaTest("deploy.sh builds, deploys and migrates, and stops at the first failure", async () => {
  await using folder = await temporaryFolder();
  const { path, takeCalls } = await standIn(folder.path);
  const deploy = (env: Record<string, string> = {}) =>
    run(join(ROOT, "serverless/deploy.sh"), ["--stage", "a b"], {
      cwd: folder.path,
      env: { DENO: path, SERVERLESS: path, DATABASE_URL: "x", DEMO_JWT_SECRET: "y", LAMBDA_ARCH: "", ...env },
    });
  await succeeds(deploy());
  const [build, ...rest] = takeCalls();
  assert.match(build, /\|cli.ts\|lambda:build\|--arch\|x86_64$/);
  assert.deepEqual(rest, [
    "serverless: deploy|--stage|a b",
    `serverless: invoke|--function|migrate|--data|{"command":"up"}|--stage|a b`,
  ]);
  for (const [done, FAIL_ON] of ["lambda:build", "deploy", "invoke"].entries()) {
    assert.deepEqual([(await deploy({ FAIL_ON })).code, takeCalls().length], [3, done + 1]);
  }
  const { code, err } = await deploy({ DEMO_JWT_SECRET: "" });
  assert.deepEqual([code, /DEMO_JWT_SECRET: is not set/.test(err), takeCalls()], [1, true, []]);
});

const model = (name: string) =>
  `import { BaseModel, Column, Model, PrimaryKey } from "@rex/orm";
  @Model({ tableName: "${name.toLowerCase()}s", access: "public" })
  export class ${name} extends BaseModel {
    @PrimaryKey() id!: number;
    @Column({ type: "text" }) text!: string;
  }`;

const PLUGINS = `import { ORM } from "@rex/orm";
  export default [{
    name: "loud",
    async initialize() {
      await new Promise((resolve) => setTimeout(resolve));
      ORM.addHooks({ beforeSave: (row) => void (row.text += "!") });
    },
  }];`;

lambdaTest("a project from init --serverless deploys for arm64, and its code runs on every database", async (t) => {
  await using folder = await temporaryFolder();
  const project = join(folder.path, "2 My Notes");
  // Rex has a class named Session too, so a bundler has reason to rename this one.
  await writeFiles(project, { "models/comment.ts": model("Comment"), "models/more/session.ts": model("Session") });
  await writeFiles(project, { "config/plugins.ts": PLUGINS });
  await succeeds(cli(project, ["init", "--serverless"]));
  await succeeds(cli(project, ["migration:generate", "start"]));
  const { path, takeCalls } = await standIn(folder.path);
  const env = { DATABASE_URL: "postgres://db.example.com/app", LAMBDA_ARCH: "arm64" };
  await succeeds(
    run(join(project, "serverless/deploy.sh"), [], { env: { ...env, DENO: Deno.execPath(), SERVERLESS: path } }),
  );
  assert.equal(takeCalls().length, 2);
  const { Resources } = await packaged(join(project, "serverless"), env);
  const { FunctionName, Architectures } = Resources.GraphqlLambdaFunction.Properties;
  assert.deepEqual([FunctionName, Architectures], ["my-notes-dev-graphql", ["arm64"]]);

  const zip = join(project, "serverless/dist/lambda-arm64.zip");
  assert.ok(Deno.statSync(zip).size < 50_000_000);
  await using code = await unpack(zip, async (root) => {
    const AARCH64 = 183;
    assert.equal((await Deno.readFile(join(root, "deno")))[18], AARCH64, "The ELF header names the machine.");
    await Deno.copyFile(Deno.execPath(), join(root, "deno"));
  });
  for (const target of TARGETS.filter(({ label, kind }) => label === kind)) {
    const reason = unavailable(target);
    const name = `${target.label}${reason ? ` (skipped: ${reason})` : ""}`;
    await t.step({
      name,
      ignore: !!reason,
      async fn() {
        await using cleanUp = new AsyncDisposableStack();
        // A file outside the writable folder, as on EFS.
        const mount = await unprivilegedFolder("rex-mount-");
        cleanUp.defer(() => Deno.remove(mount, { recursive: true }));
        const env: Record<string, string> = target.kind === "sqlite"
          ? { DATABASE_URL: `sqlite:${mount}/app.db`, REX_DENO_FLAGS: `--allow-read=${mount} --allow-write=${mount}` }
          : { DATABASE_URL: (await openDatabase(target, cleanUp)).url };
        const migrate = cleanUp.use(await code.start("migrateHandler", env));
        assert.equal((await migrate.invoke({})).ran.length, 1);
        const api = cleanUp.use(await code.start("graphqlHandler", env));
        const query = `mutation {
          createComment(input: { text: "a" }) { __typename text } createSession(input: { text: "b" }) { __typename }
        }`;
        const { body } = await api.invoke(eventOf("HTTP API", {
          method: "POST",
          target: "/graphql",
          headers: [["content-type", "application/json"]],
          body: new TextEncoder().encode(JSON.stringify({ query })),
        }));
        assert.deepEqual(JSON.parse(body), {
          data: { createComment: { __typename: "Comment", text: "a!" }, createSession: { __typename: "Session" } },
        });
      },
    });
  }
});

Deno.test("lambda:build names what is wrong, and writes nothing", async () => {
  await using folder = await temporaryFolder();
  const asked: string[] = [];
  await using registry = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url }) => {
    asked.push(decodeURIComponent(new URL(url).pathname));
    return new Response(null, { status: 404 });
  });
  await writeFiles(folder.path, {
    "deno.json": "{}",
    ".npmrc": `@deno:registry=http://127.0.0.1:${registry.addr.port}/\n`,
    "good.ts": "export const echo = (event: unknown) => event;",
    "twice.ts": `export { GraphQLObjectType as Old } from "npm:graphql@16.11.0";
      export { GraphQLObjectType } from "${new URL("../../src/graphql/library.ts", import.meta.url)}";`,
    "broken.ts": `export * from "./missing.ts";`,
  });
  const cases: [string[], number, RegExp][] = [
    [[], 1, /no file serverless.handler.ts. Run init --serverless/],
    [["--arch", "x64"], 2, /x86_64 or arm64/],
    [["--handler", "good.ts", "--out", "good.ts"], 2, /ends in .zip/],
    [["--handler", "good.ts", "--migrations", "steps"], 1, /no migrations folder/],
    [["--handler", "broken.ts"], 1, /Cannot bundle broken.ts[^]*missing.ts/],
    [["--handler", "twice.ts", "--no-minify"], 1, /2 copies of graphql/],
    [["--handler", "good.ts"], 1, /^Error: Cannot get @deno\/linux-x64-glibc@\d.* from the npm registry/],
  ];
  for (const [args, code, message] of cases) {
    const result = await cli(folder.path, ["lambda:build", ...args]);
    assert.match(result.err, message);
    assert.equal(result.code, code, result.text);
  }
  assert.ok(asked.includes("/@deno/linux-x64-glibc"));
  assert.equal(existsSync(join(folder.path, "serverless")), false);
});
