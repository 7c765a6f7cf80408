/** Runs Deno programs, the CLI among them, as a user would. */
import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const CLI = join(ROOT, "cli.ts");

type Env = Record<string, string>;

function command(cwd: string, args: string[], env: Env) {
  const options = { cwd, args, stdin: "null", stdout: "piped", stderr: "piped" } as const;
  return new Deno.Command(Deno.execPath(), { ...options, env: { NO_COLOR: "1", DATABASE_URL: "", ...env } });
}

export async function deno(cwd: string, args: string[], env: Env = {}) {
  const { code, stdout, stderr } = await command(cwd, args, env).output();
  const [out, err] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  return { code, out, err, text: out + err };
}

export async function succeeds(running: ReturnType<typeof deno>) {
  const { code, text } = await running;
  assert.equal(code, 0, text);
  return text;
}

export function cli(cwd: string, args: string[], env: Env = {}) {
  return deno(cwd, ["run", "-A", CLI, ...args], env);
}

/** A server's process, once it has printed its health URL. */
export async function startServer(cwd: string, args: string[], env: Env = {}) {
  const child = command(cwd, args, env).spawn();
  const { promise: listening, resolve } = Promise.withResolvers<string | undefined>();
  let text = "";
  const drained = Promise.all([child.stdout, child.stderr].map(async (stream) => {
    for await (const chunk of stream.pipeThrough(new TextDecoderStream())) {
      const authority = /http:\/\/(\S+)\/health/.exec(text += chunk)?.[1];
      if (authority) resolve(authority);
    }
  })).then(() => resolve(undefined));
  const authority = await listening;
  let stopped: Promise<Deno.CommandStatus> | undefined;
  const stop = (signal: Deno.Signal = "SIGTERM") =>
    stopped ??= (async () => {
      if (authority) child.kill(signal);
      await drained;
      return await child.status;
    })();
  if (!authority) assert.fail(`The server ended with code ${(await stop()).code}:\n${text}`);
  return { authority, stop, text: () => text, [Symbol.asyncDispose]: async () => void await stop() };
}

export async function writeFiles(folder: string, files: Record<string, string | Uint8Array>) {
  for (const [path, content] of Object.entries(files)) {
    await Deno.mkdir(dirname(join(folder, path)), { recursive: true });
    await Deno.writeFile(join(folder, path), typeof content === "string" ? new TextEncoder().encode(content) : content);
  }
}

export async function temporaryFolder() {
  const path = await Deno.makeTempDir({ prefix: "rex-test-" });
  return { path, [Symbol.asyncDispose]: () => Deno.remove(path, { recursive: true }) };
}
