import { fileURLToPath } from "node:url";

/** Starts the line that holds a process's answer. Its other output is passed on to standard error. */
export const ANSWER = "bench-answer ";

const pathOf = (relative: string): string => fileURLToPath(import.meta.resolve(relative));

export interface Started<Answer> extends AsyncDisposable {
  readonly answer: Answer;
  readonly pid: number;
}

export interface ProcessOptions {
  /** The folder in which to leave a CPU profile: `job.profile`. */
  readonly profile?: string;
  /** Further flags for `deno run`. */
  readonly flags?: readonly string[];
  readonly signal?: AbortSignal;
}

async function readOutput(output: ReadableStream<BufferSource>, answered: (json: string) => void): Promise<void> {
  let rest = "";
  for await (const chunk of output.pipeThrough(new TextDecoderStream())) {
    const lines = (rest + chunk).split("\n");
    rest = lines.pop()!;
    for (const line of lines) {
      if (line.startsWith(ANSWER)) answered(line.slice(ANSWER.length));
      else if (line) console.error(line);
    }
  }
}

/**
 * Calls a module's default export with `input` in a new process, and resolves with what that returns, both as JSON.
 * The process lives on until it is disposed of, so a server can answer with its port and keep serving.
 */
export async function startProcess<Answer>(
  module: string,
  input: unknown,
  { profile, flags = [], signal }: ProcessOptions = {},
): Promise<Started<Answer>> {
  const child = new Deno.Command(Deno.execPath(), {
    args: [
      ...["run", "-A", "--quiet", "--config", pathOf("../deno.json"), ...flags],
      ...profile ? ["--cpu-prof", `--cpu-prof-dir=${profile}`] : [],
      ...[pathOf("./child.ts"), module, JSON.stringify(input ?? null)],
    ],
    // Some peers run extra checks without it.
    env: { NODE_ENV: "production" },
    stdin: "piped",
    stdout: "piped",
    signal,
  }).spawn();
  const answered = Promise.withResolvers<string>();
  const ended = readOutput(child.stdout, answered.resolve).then(() => child.status);
  const failure = ({ code }: Deno.CommandStatus): Error => new Error(`${module} ended with code ${code}.`);
  ended.then((status) => answered.reject(failure(status)), answered.reject);
  return {
    answer: JSON.parse(await answered.promise),
    pid: child.pid,
    async [Symbol.asyncDispose]() {
      await child.stdin.close().catch(() => {});
      const status = await ended;
      if (!status.success) throw failure(status);
    },
  };
}
