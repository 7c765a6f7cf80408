/** The custom runtime: takes invocations from Lambda's Runtime API, one at a time, and hands back their results. */

type Handler = (event: unknown, context: object) => unknown;

/** An error whose type is one that Lambda's own runtimes use. */
const runtimeError = (type: string, message: string): Error =>
  Object.assign(new Error(message), { name: `Runtime.${type}` });

const variable = (name: string): string | undefined => Deno.env.get(name);

function errorBody(thrown: unknown): { errorType: string; errorMessage: string; stackTrace: string[] } {
  const { name, message, stack } = thrown instanceof Error
    ? thrown
    : { name: "Error", message: typeof thrown === "string" ? thrown : Deno.inspect(thrown), stack: undefined };
  return { errorType: String(name), errorMessage: String(message), stackTrace: stack?.split("\n") ?? [] };
}

/** Throws for any status but those `expected`, since the environment is then broken. */
async function call(path: string, expected: readonly number[], init?: RequestInit): Promise<[Response, string]> {
  const response = await fetch(`http://${variable("AWS_LAMBDA_RUNTIME_API")}/2018-06-01/runtime/${path}`, init);
  const text = await response.text();
  if (expected.includes(response.status)) return [response, text];
  throw runtimeError("ApiError", `The Runtime API answered ${path} with ${response.status}: ${text}`);
}

/** Lambda may refuse one result and still want the next: with 413 if it is too large, and 410 if it is too late. */
async function post(path: string, body: string, headers: Record<string, string>): Promise<void> {
  const [{ status }, text] = await call(path, [202, 400, 403, 410, 413], { method: "POST", body, headers });
  if (status !== 202) console.error(`Lambda refused ${path} with ${status}: ${text}`);
}

function postError(path: string, thrown: unknown, headers: Record<string, string> = {}): Promise<void> {
  console.error(thrown);
  const body = errorBody(thrown);
  const type = /^Runtime\.\w+$/.test(body.errorType) ? body.errorType : "Runtime.UnknownReason";
  return post(`${path}/error`, JSON.stringify(body), { ...headers, "Lambda-Runtime-Function-Error-Type": type });
}

/** `_HANDLER` is `file.name` or `name`. The bundle has one module, so only the name counts. */
function handlerIn(module: Record<string, unknown>): Handler {
  const name = variable("_HANDLER")?.split(".").at(-1) ?? "";
  if (typeof module[name] === "function") return module[name] as Handler;
  const names = Object.keys(module).filter((key) => typeof module[key] === "function");
  throw runtimeError(
    "HandlerNotFound",
    `The handler module exports no function "${name}". Set the function's handler to one of: ` +
      (names.map((key) => `handler.${key}`).join(", ") || "(it exports none)"),
  );
}

/** The fields that AWS's Node.js runtime gives, so that libraries written for it work. */
function contextOf(header: (name: string) => string | undefined): object {
  const deadline = Number(header("Deadline-Ms") ?? Infinity);
  const json = (name: string): unknown => header(name) ? JSON.parse(header(name)!) : undefined;
  return {
    awsRequestId: header("Aws-Request-Id"),
    invokedFunctionArn: header("Invoked-Function-Arn"),
    tenantId: header("Aws-Tenant-Id"),
    clientContext: json("Client-Context"),
    identity: json("Cognito-Identity"),
    functionName: variable("AWS_LAMBDA_FUNCTION_NAME"),
    functionVersion: variable("AWS_LAMBDA_FUNCTION_VERSION"),
    memoryLimitInMB: variable("AWS_LAMBDA_FUNCTION_MEMORY_SIZE"),
    logGroupName: variable("AWS_LAMBDA_LOG_GROUP_NAME"),
    logStreamName: variable("AWS_LAMBDA_LOG_STREAM_NAME"),
    getRemainingTimeInMillis: () => Math.max(0, deadline - Date.now()),
  };
}

/** Hears of errors that nothing catches. After one, the process's state is unknown, and it has to end. */
class Crashes {
  #first?: Error;
  #interrupt?: (error: Error) => void;

  constructor() {
    const crash = (event: Event, type: string, cause: unknown): void => {
      event.preventDefault();
      this.#first ??= Object.assign(runtimeError(type, errorBody(cause).errorMessage), { cause });
      this.#interrupt?.(this.#first);
    };
    addEventListener("unhandledrejection", (event) => crash(event, "UnhandledPromiseRejection", event.reason));
    addEventListener("error", (event) => crash(event, "UncaughtException", event.error));
  }

  /** Not a race with one lasting promise, which would keep every result alive. */
  during<T>(work: () => T | Promise<T>): Promise<T> {
    if (this.#first) return Promise.reject(this.#first);
    return new Promise((resolve, reject) => {
      this.#interrupt = reject;
      Promise.try(work).then(resolve, reject);
    });
  }
}

async function serveNext(handler: Handler, crashes: Crashes): Promise<void> {
  const [{ headers }, event] = await crashes.during(() => call("invocation/next", [200]));
  const header = (name: string): string | undefined => headers.get(`Lambda-Runtime-${name}`) ?? undefined;
  const path = `invocation/${encodeURIComponent(header("Aws-Request-Id") ?? "")}`;
  const [attempt, trace] = [header("Invocation-Id"), header("Trace-Id")];
  const echo: Record<string, string> = attempt ? { "Lambda-Runtime-Invocation-Id": attempt } : {};
  if (trace) Deno.env.set("_X_AMZN_TRACE_ID", trace);
  else Deno.env.delete("_X_AMZN_TRACE_ID");

  let result;
  try {
    result = JSON.stringify(await crashes.during(() => handler(JSON.parse(event || "null"), contextOf(header))));
  } catch (error) {
    return await postError(path, error, echo);
  }
  await post(`${path}/response`, result ?? "null", echo);
}

/** Loads the handler module and serves its invocations. Ends the process when it cannot go on. */
export async function runFunction(load: () => Promise<Record<string, unknown>>): Promise<never> {
  const crashes = new Crashes();
  try {
    if (!variable("AWS_LAMBDA_RUNTIME_API")) {
      throw runtimeError("ConfigInvalid", "AWS_LAMBDA_RUNTIME_API is not set. This program runs on AWS Lambda.");
    }
    const handler = await crashes.during(load).then(handlerIn).catch((error) => postError("init", error));
    while (handler) await serveNext(handler, crashes);
  } catch (error) {
    console.error(error);
  }
  Deno.exit(1);
}
