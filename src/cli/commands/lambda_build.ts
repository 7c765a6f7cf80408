import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { ConfigError } from "../../errors/errors.ts";
import { quoted } from "../../errors/hints.ts";
import { modulesIn } from "../../migrations/files.ts";
import { type Command, PROJECT_OPTIONS, UsageError } from "../command.ts";
import { ARCHITECTURES, denoBinary } from "../lambda/binary.ts";
import { BOOTSTRAP, CODE_FOLDER } from "../lambda/bootstrap.ts";
import { bundle } from "../lambda/bundle.ts";
import { PLUGINS_PATH } from "../plugins.ts";
import { Project } from "../project.ts";

const MB = 1024 * 1024;

/** A project may have no such folder, but one that it names has to be there. */
async function modulesOf(kind: "models" | "migrations", folder: string): Promise<string[]> {
  if (existsSync(folder)) return await modulesIn(folder, kind === "models");
  if (folder === kind) return [];
  throw new ConfigError(`There is no ${kind} folder at ${resolve(folder)}. Create it, or name the right one.`);
}

export const lambdaBuild: Command = {
  about: "Build the zip for AWS Lambda: the handlers, the migrations and Deno",
  options: [...PROJECT_OPTIONS, "handler", "arch", "out", "no-minify"],
  async run(flags): Promise<void> {
    const { handler = "serverless/handler.ts", arch = "x86_64", out = `serverless/dist/lambda-${arch}.zip` } = flags;
    if (!ARCHITECTURES.has(arch)) throw new UsageError(`--arch is x86_64 or arm64, not ${quoted(arch)}.`);
    if (!out.endsWith(".zip")) throw new UsageError(`--out names a file that ends in .zip, not ${quoted(out)}.`);
    if (!existsSync(handler)) {
      throw new ConfigError(`There is no file ${handler}. Run init --serverless to write it, or pass --handler FILE.`);
    }
    const project = await Project.open(flags);
    const models = await modulesOf("models", project.models);
    const migrations = await modulesOf("migrations", project.migrations);
    const plugins = existsSync(PLUGINS_PATH) ? PLUGINS_PATH : undefined;
    const code = await bundle({ handler, models, migrations, plugins }, !flags["no-minify"]);
    const { archive } = await import("../lambda/archive.ts");
    const encoder = new TextEncoder();
    const zip = archive([
      { path: "bootstrap", bytes: encoder.encode(BOOTSTRAP), executable: true },
      { path: "deno", bytes: await denoBinary(arch), executable: true },
      ...[...code].map(([name, text]) => ({ path: `${CODE_FOLDER}/${name}`, bytes: encoder.encode(text) })),
    ]);
    await Deno.mkdir(dirname(out), { recursive: true });
    await Deno.writeFile(out, zip);
    console.log(
      `Wrote ${out}: ${(zip.length / MB).toFixed(1)} MB, for provided.al2023 on ${arch}, ` +
        `with Deno ${Deno.version.deno}. Migrations in it: ${migrations.length}.`,
    );
    if (zip.length > 50 * MB) console.error("Lambda takes a zip of over 50 MB only through S3, as deploy.sh sends it.");
  },
};
