import assert from "node:assert/strict";
import { CLI, cli, deno, succeeds, writeFiles } from "../support/commands.ts";
import { makeProject } from "../support/projects.ts";

const PLUGINS = `import { DatabaseFactory, ORM, SQLiteAdapter } from "@rex/orm";
export default [{
  name: "tools",
  async initialize() {
    await Promise.resolve();
    DatabaseFactory.registerAdapter("acme", class extends SQLiteAdapter {});
    ORM.addCommand("tools:echo", {
      about: "Say it back",
      arguments: ["WORD"],
      options: { times: { value: "N", about: "How often" }, port: { about: "A flag here" } },
      async run({ args, options, connect, models }) {
        const { rows } = await (await connect()).execute("select 1 as n");
        console.log(JSON.stringify([args, options, rows, (await models()).map((model) => model.name)]));
        return 3;
      },
    });
  },
}];`;

const NOTE = `import { BaseModel, Model, PrimaryKey } from "@rex/orm";
@Model() export class Note extends BaseModel { @PrimaryKey() id!: number; }`;

Deno.test("the plugins of config/plugins.ts add commands and databases, with no further permission", async () => {
  await using project = await makeProject({
    "config/plugins.ts": PLUGINS,
    "config/default.json": `{ "url": "acme:./app.db" }`,
    "models/note.ts": NOTE,
  });
  const run = (...args: string[]) => deno(project.path, ["run", "--allow-read", "--allow-write", CLI, ...args]);
  assert.match(await succeeds(run("--help")), /tools:echo WORD +Say it back/);
  assert.match(await succeeds(run("tools:echo", "--help")), /--times N +How often.*--url URL/s);
  const { code, out, text } = await run("tools:echo", "--times", "2", "--port", "hi");
  assert.equal(code, 3, text);
  assert.deepEqual(JSON.parse(out), [["hi"], { times: "2", port: true }, [{ n: 1 }], ["Note"]]);
  const wrong = await run("tools:echo", "hi", "--time");
  assert.deepEqual([wrong.code, /Did you mean "--times"/.test(wrong.err)], [2, true]);
  await succeeds(run("migration:generate", "notes"));
  assert.match(await succeeds(run("migrate:up")), /notes/);
});

Deno.test("a plugins file that is wrong is named, and leaves the help working", async () => {
  await using project = await makeProject({});
  const adding = (name: string, options: string) =>
    `import { ORM } from "@rex/orm";
    export default [{ name: "p", initialize() { ORM.addCommand("${name}", { about: "", options: ${options}, run() {} }); } }];`;
  const cases: [string, RegExp][] = [
    [adding("migrate:up", "{}"), /"migrate:up" of the plugin "p" is one of Rex's own/],
    [adding("mine", `{ url: { about: "" } }`), /cannot declare --url/],
    ["export default {};", /config\/plugins.ts must export a list/],
    [`throw new Error("broken");`, /Cannot load config\/plugins.ts: broken/],
  ];
  for (const [source, message] of cases) {
    await writeFiles(project.path, { "config/plugins.ts": source });
    const { code, err } = await cli(project.path, ["migrate:status"]);
    assert.equal(code, 1);
    assert.match(err, message);
  }
  assert.match(await succeeds(cli(project.path, ["--help"])), /migrate:up.*commands are left out/s);
});

Deno.test("a command that may not read the plugins file says that it runs without plugins", async () => {
  await using project = await makeProject({ "config/plugins.ts": "export default [];" });
  const run = (...args: string[]) => deno(project.path, ["run", "--allow-read=migrations", CLI, ...args]);
  assert.match((await run("migrate:status")).err, /No plugin was loaded, because --allow-read does not cover config/);
  assert.equal((await run("--help")).err, "");
});
