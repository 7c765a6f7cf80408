import assert from "node:assert/strict";
import { join } from "node:path";
import { postGraphQL, rexCommands, runCommands, serve } from "../docs/follow.ts";
import { blocksOf } from "../docs/pages.ts";
import { cli, deno, ROOT, succeeds, temporaryFolder, writeFiles } from "../support/commands.ts";

const PAGE = "examples/existing_database/README.md";
const block = (info: string) => blocksOf(PAGE, info)[0].code;

Deno.test("the existing-database walk-through works as it is written", async () => {
  await using folder = await temporaryFolder();
  const commands = rexCommands(PAGE);
  await succeeds(deno(folder.path, ["run", "-A", "--no-lock", join(ROOT, "examples/existing_database/create.ts")]));
  await succeeds(cli(folder.path, ["init"]));
  await writeFiles(folder.path, { "config/default.json": block("json") });
  await runCommands(folder.path, commands.slice(0, 3));

  const plant = await Deno.readTextFile(join(folder.path, "models/plant.ts"));
  await writeFiles(folder.path, { "models/plant.ts": plant.replace(/^\}$/m, `${block("ts")}}`) });
  await runCommands(folder.path, commands.slice(3, -1));

  await using server = await serve(folder.path, commands.at(-1)!);
  const plants = [{ commonName: "Sea holly", unitPrice: "6.75", hardy: true, grower: { fullName: "Ines Moreau" } }];
  assert.deepEqual(await postGraphQL(server.authority, JSON.stringify({ query: block("graphql") })), {
    data: { listBeds: [{ label: "South wall", plants }] },
  });
});
