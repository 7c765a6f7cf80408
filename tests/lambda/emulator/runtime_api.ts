/** Lambda's Runtime API on loopback, written from AWS's contract, with one instance of a function behind it. */
import { until } from "../../support/until.ts";

const RESPONSE_LIMIT = 6 * 1024 * 1024 + 100;

/** What Lambda tells the caller of a function that failed. */
export class FunctionError extends Error {
  constructor(readonly body: { errorType: string; errorMessage: string; stackTrace?: string[] }) {
    super(`${body.errorType}: ${body.errorMessage}`);
  }
}

interface Invocation extends PromiseWithResolvers<unknown> {
  readonly event: unknown;
  readonly headers: Headers;
  timedOut?: boolean;
}

export interface Launch {
  readonly command: string;
  readonly args?: string[];
  readonly handler: string;
  readonly env?: Record<string, string>;
  readonly options?: Deno.CommandOptions;
}

export class Instance {
  readonly exited: Promise<Deno.CommandStatus>;
  log = "";
  /** The status for every call from now on, as when the environment breaks. */
  forcedStatus?: number;
  readonly #server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => this.#answer(request));
  readonly #child: Deno.ChildProcess;
  readonly #queue: Invocation[] = [];
  #current?: Invocation;
  #wake?: () => void;
  #started = false;
  #failure?: FunctionError;
  #ended = false;

  constructor({ command, args, handler, env, options }: Launch) {
    this.#child = new Deno.Command(command, {
      args,
      clearEnv: true,
      env: {
        AWS_LAMBDA_RUNTIME_API: `127.0.0.1:${this.#server.addr.port}`,
        AWS_LAMBDA_FUNCTION_NAME: "test",
        AWS_LAMBDA_FUNCTION_VERSION: "$LATEST",
        AWS_LAMBDA_FUNCTION_MEMORY_SIZE: "1024",
        _HANDLER: handler,
        TZ: "UTC",
        ...env,
      },
      stdin: "null",
      stdout: "piped",
      stderr: "piped",
      ...options,
    }).spawn();
    const drained = [this.#child.stdout, this.#child.stderr].map(async (stream) => {
      for await (const text of stream.pipeThrough(new TextDecoderStream())) this.log += text;
    });
    this.exited = Promise.all([this.#child.status, ...drained]).then(([status]) => {
      this.#ended = true;
      this.#failure ??= new FunctionError({ errorType: "Runtime.ExitError", errorMessage: this.log });
      for (const invocation of [this.#current, ...this.#queue]) invocation?.reject(this.#failure);
      this.#wake?.();
      return status;
    });
  }

  /** `headers` are those of `next`, without their prefix. An empty one is left out. */
  // deno-lint-ignore no-explicit-any
  invoke = (event: unknown, headers: Record<string, string> = {}): Promise<any> => {
    if (this.#ended) return Promise.reject(this.#failure);
    const all = Object.entries({
      "Aws-Request-Id": crypto.randomUUID(),
      "Invocation-Id": crypto.randomUUID(),
      "Deadline-Ms": String(Date.now() + 28_000),
      "Invoked-Function-Arn": "arn:aws:lambda:us-east-1:123456789012:function:test",
      ...headers,
    }).filter(([, value]) => value).map(([name, value]) => [`Lambda-Runtime-${name}`, value]);
    const invocation = { event, headers: new Headers(all), ...Promise.withResolvers() };
    this.#queue.push(invocation);
    this.#wake?.();
    return invocation.promise;
  };

  /** Whether an event has been handed out, and not yet answered. */
  get busy() {
    return this.#current !== undefined;
  }

  /** Ends the invocation under way as its time-out would, and leaves the process running. */
  async timeOut() {
    await until("an invocation is under way", () => this.busy);
    this.#current!.timedOut = true;
    this.#current!.reject(new FunctionError({ errorType: "Sandbox.Timedout", errorMessage: "Task timed out" }));
  }

  /** As Lambda does, once the runtime waits for its next invocation. */
  async freeze() {
    await until("the instance is idle", () => this.#wake && !this.#current);
    this.#child.kill("SIGSTOP");
  }

  thaw() {
    this.#child.kill("SIGCONT");
  }

  async [Symbol.asyncDispose]() {
    if (!this.#ended) this.#child.kill("SIGKILL");
    await this.exited;
    await this.#server.shutdown();
  }

  async #next() {
    this.#started = true;
    this.#current?.reject(new Error("The runtime asked for the next invocation without answering this one."));
    this.#current = undefined;
    while (this.#queue.length === 0 && !this.#ended) await new Promise<void>((resolve) => this.#wake = resolve);
    this.#wake = undefined;
    const next = this.#current = this.#queue.shift();
    return next ? Response.json(next.event, { headers: next.headers }) : new Response(null, { status: 500 });
  }

  #settle(id: string, outcome: string, { headers }: Request, body: Uint8Array) {
    const current = this.#current;
    if (id !== current?.headers.get("Lambda-Runtime-Aws-Request-Id")) return 400;
    if (current.timedOut) return 410;
    this.#current = undefined;
    // Stricter than AWS, which only skips its check for late answers when the header is missing.
    const attempt = "Lambda-Runtime-Invocation-Id";
    if (headers.get(attempt) !== current.headers.get(attempt)) {
      current.reject(new Error(`${attempt} did not come back as it was sent.`));
      return 400;
    }
    if (body.length > RESPONSE_LIMIT) {
      current.reject(new FunctionError({ errorType: "Function.ResponseSizeTooLarge", errorMessage: "Too large" }));
      return 413;
    }
    const value = JSON.parse(new TextDecoder().decode(body));
    if (outcome === "response") current.resolve(value);
    else current.reject(new FunctionError(value));
    return 202;
  }

  async #answer(request: Request) {
    const call = `${request.method} ${new URL(request.url).pathname.replace("/2018-06-01/runtime/", "")}`;
    const body = await request.bytes();
    const reply = (status: number) => Response.json({ status: status === 202 ? "OK" : "Refused" }, { status });
    if (this.forcedStatus) return reply(this.forcedStatus);
    if (call === "GET invocation/next") return await this.#next();
    if (call === "POST init/error") {
      if (this.#started) return reply(403);
      this.#failure = new FunctionError(JSON.parse(new TextDecoder().decode(body)));
      return reply(202);
    }
    const [, id, outcome] = /^POST invocation\/([^/]+)\/(response|error)$/.exec(call) ?? [];
    return reply(id ? this.#settle(id, outcome, request, body) : 404);
  }
}
