/** Compiles every `ts` block of the manual, and runs those that need no more than a database. */
import assert from "node:assert/strict";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { ROOT } from "../support/commands.ts";
import { makeProject, readFiles } from "../support/projects.ts";
import { moduleOf } from "./modules.ts";
import { blocksOf, MANUAL } from "./pages.ts";

/** An error in `queries_62.ts` is in the block at line 62 of `queries.md`. */
const MODULES = MANUAL.flatMap((page) => blocksOf(page, "ts"))
  .map(({ page, line, code }) => ({ file: `${basename(page, ".md")}_${line}.ts`, text: moduleOf(code) }));

const NOT_RUN = {
  "needs the reader's own program": /"\.\/declared\.ts"/,
  "reaches a server": /\b(postgres|mysql|acme|wss?|https?):\/\/|StatelessPoolManager/,
  "is a server": /RealTimeSync|GraphQLServerWrapper|createHandler|createLambdaHandlers/,
  "needs a secret": /JWT_SECRET/,
  "changes Rex for the whole process": /\bORM\./,
  "is only a definition, which something else runs": /^export default|^class Whole |^class .*[^]*@ManyToOne/m,
  "reads tables that no model declares": /\bview: new QueryBuilder/,
};

function project(files: Record<string, string>) {
  const own: Record<string, string> = JSON.parse(Deno.readTextFileSync(join(ROOT, "deno.json"))).imports;
  const imports = {
    ...Object.fromEntries(Object.entries(own).map(([name, path]) => [name, pathToFileURL(join(ROOT, path)).href])),
    "graphql-ws": "npm:graphql-ws@^6.4.2",
    "zod": "npm:zod@4",
  };
  return makeProject({
    ...readFiles(join(ROOT, "tests/docs/assumed")),
    "models/task.ts": `export { Task } from "../models.ts";`,
    "operations.json": `{ "posts": "{ listPosts { id title } }" }`,
    "migrations/_none.ts": "",
    ...files,
  }, { imports });
}

Deno.test("the manual's code compiles", async () => {
  assert.ok(MODULES.length > 90);
  await using folder = await project(Object.fromEntries(MODULES.map(({ file, text }) => [file, text])));
  await folder.deno(["check", "--quiet", ...MODULES.map(({ file }) => file)]);
});

Deno.test("the manual's code runs, where a database is all that it needs", async () => {
  const runnable = MODULES.filter(({ text }) => !Object.values(NOT_RUN).some((pattern) => pattern.test(text)));
  assert.ok(runnable.length > 30);
  const withOwnTables = (text: string) =>
    text.replace(/^(?:export )?class (\w+) extends BaseModel \{$[^]*?^\}$/gm, "$& await createTable($1);");
  const steps = runnable.map(({ file, text }) => [file, !text.includes("@Model")]);
  await using folder = await project({
    ...Object.fromEntries(runnable.map(({ file, text }) => [file, withOwnTables(text)])),
    "run.ts": `
      import { syncSchema } from "@rex/orm";
      import { adapter, startAfresh } from "./values.ts";
      globalThis.createTable = (model) => syncSchema(adapter, [model]);
      console.log = () => {};
      for (const [file, withTables] of ${JSON.stringify(steps)}) {
        await startAfresh(withTables);
        console.info(await import("./" + file).then(() => file, (error) => file + ": " + error));
      }`,
  });
  assert.deepEqual((await folder.deno(["run", "-A", "run.ts"])).split("\n"), runnable.map(({ file }) => file));
});

Deno.test("few of the manual's blocks are left uncompiled", () => {
  const ignored = MANUAL.flatMap((page) => blocksOf(page, "ts ignore")).map(({ page, line }) => `${page}:${line}`);
  assert.ok(ignored.length <= 6, ignored.join("\n"));
});
