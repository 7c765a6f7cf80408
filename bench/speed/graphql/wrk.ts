import { fileURLToPath } from "node:url";
import type { Stint } from "../core/timing.ts";
import type { Call } from "./measure.ts";

const CONNECTIONS = 16;
const SCRIPT = fileURLToPath(import.meta.resolve("./wrk.lua"));
const TIMEOUT_SECONDS = 10;

export interface Load {
  readonly url: string;
  readonly calls: readonly Call[];
  /** Every response must have this text. */
  readonly mark: string;
  readonly seconds: number;
}

interface Outcome {
  readonly requests: number;
  readonly microseconds: number;
  readonly socketErrors: number;
  readonly wrong: number;
}

function spawn(args: string[]): Deno.ChildProcess {
  try {
    return new Deno.Command("wrk", { args, stdin: "null", stdout: "piped" }).spawn();
  } catch (error) {
    throw error instanceof Deno.errors.NotFound ? new Error("The GraphQL suite needs wrk on the PATH.") : error;
  }
}

/** Throws if a socket failed, or a response was not a 200 with the mark and no errors. */
export async function wrk({ url, calls, mark, seconds }: Load): Promise<Stint> {
  await using cleanUp = new AsyncDisposableStack();
  const file = cleanUp.adopt(await Deno.makeTempFile({ prefix: "rex-wrk-" }), (path) => Deno.remove(path));
  await Deno.writeTextFile(file, calls.map(({ token = "", body }) => `${token}\t${body}\n`).join(""));
  const child = spawn([
    ...["-t1", `-c${CONNECTIONS}`, `-d${Math.ceil(seconds) + TIMEOUT_SECONDS}`, `--timeout=${TIMEOUT_SECONDS}`],
    ...["-s", SCRIPT, url, "--", file, mark],
  ]);
  let output = "";
  let timer: ReturnType<typeof setTimeout> | undefined;
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    output += text;
    // wrk counts in whole seconds, but reports as usual when it is interrupted.
    if (output.includes("answering\n")) timer ??= setTimeout(() => child.kill("SIGINT"), seconds * 1000);
  }
  clearTimeout(timer);
  const { success } = await child.status;
  const outcome: Outcome | null = JSON.parse(/^outcome (.*)$/m.exec(output)?.[1] ?? "null");
  if (!success || !outcome || outcome.requests === 0 || outcome.socketErrors + outcome.wrong > 0) {
    throw new Error(`wrk did not get only right answers.\n${output}`);
  }
  return { count: outcome.requests, spent: outcome.microseconds / 1000 };
}
