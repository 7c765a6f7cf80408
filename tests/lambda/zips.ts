/** A zip from `lambda:build`, run as Lambda runs it. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { findProgram, handOver, UNPRIVILEGED } from "../support/programs.ts";
import { Instance } from "./emulator/runtime_api.ts";

export const NO_LAMBDA = Deno.build.os !== "linux"
  ? "the zip holds Deno for Linux"
  : findProgram(["unzip"])
  ? undefined
  : "unzip is not installed";

export function lambdaTest(name: string, body: (t: Deno.TestContext) => Promise<void>) {
  Deno.test(`${name}${NO_LAMBDA ? ` (skipped: ${NO_LAMBDA})` : ""}`, { ignore: !!NO_LAMBDA }, body);
}

export async function run(command: string, args: string[], options: Deno.CommandOptions = {}) {
  const { code, stdout, stderr } = await new Deno.Command(command, { args, ...options }).output();
  const [out, err] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  return { code, out, err, text: out + err };
}

async function must(command: string, ...args: string[]) {
  const { code, text } = await run(command, args);
  assert.equal(code, 0, text);
}

/** With the zip's own modes, less every write permission. */
export async function unpack(zip: string, edit?: (root: string) => Promise<void>) {
  const folder = await Deno.makeTempDir({ prefix: "rex-lambda-" });
  await Deno.chmod(folder, 0o755);
  const root = join(folder, "task");
  await must("unzip", "-q", zip, "-d", root);
  await edit?.(root);
  await must("find", root, "-type", "d", "-exec", "chmod", "755", "{}", "+");
  await must("chmod", "-R", "a-w", root);
  return {
    root,
    /** An unprivileged process, with no home and an empty writable folder. */
    async start(handler: string, env: Record<string, string>) {
      const writable = await Deno.makeTempDir({ dir: folder });
      await handOver(writable);
      return new Instance({
        command: join(root, "bootstrap"),
        handler: `handler.${handler}`,
        env: { LAMBDA_TASK_ROOT: root, TMPDIR: writable, ...env },
        options: { cwd: root, ...UNPRIVILEGED },
      });
    },
    async [Symbol.asyncDispose]() {
      await must("chmod", "-R", "u+w", root);
      await Deno.remove(folder, { recursive: true });
    },
  };
}

/** The template that `osls package` makes in a folder. It has no network permission, so it can contact nothing. */
// deno-lint-ignore no-explicit-any
export async function packaged(cwd: string, env: Record<string, string>, ...args: string[]): Promise<any> {
  const flags = ["--no-config", "--no-lock", "--no-prompt", "-RWES"];
  const { code, text } = await run(Deno.execPath(), ["run", ...flags, "npm:osls@4.3.1/osls", "package", ...args], {
    cwd,
    env: {
      AWS_ACCESS_KEY_ID: "dummy",
      AWS_SECRET_ACCESS_KEY: "dummy",
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_ENDPOINT_URL: "http://127.0.0.1:1",
      AWS_CONFIG_FILE: join(cwd, "none"),
      AWS_SHARED_CREDENTIALS_FILE: join(cwd, "none"),
      SLS_TELEMETRY_DISABLED: "1",
      NO_COLOR: "1",
      ...env,
    },
  });
  assert.equal(code, 0, text);
  return JSON.parse(await Deno.readTextFile(join(cwd, ".serverless/cloudformation-template-update-stack.json")));
}
