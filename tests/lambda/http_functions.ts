/** A small API with rules, behind Lambda's handlers. */
import {
  AfterCreate,
  BaseModel,
  Column,
  type DatabaseConfig,
  type HandlerOptions,
  Model,
  PrimaryKey,
} from "../../mod.ts";
import { createLambdaHandlers } from "../../src/serverless/mod.ts";
import { captureReports } from "../support/reports.ts";
import { responseOf, type Source } from "./emulator/events.ts";
import { Gateway } from "./emulator/gateway.ts";
import { type Call, httpEvent } from "./http_support.ts";

/** The creation of a memo with one of these titles waits, inside its transaction, for what the function returns. */
export const holdUps = new Map<string, () => Promise<unknown>>();

@Model({
  tableName: "memos",
  access: {
    read: (user) => user ? { owner: user.id } : { owner: "all" },
    create: (user) => user && { owner: user.id },
  },
})
export class Memo extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  title!: string;
  @Column({ type: "text" })
  owner!: string;

  @AfterCreate()
  async holdUp() {
    await holdUps.get(this.title)?.();
  }
}

export const OPTIONS: HandlerOptions = {
  models: [Memo],
  authenticate({ token, headers }) {
    const id = token ?? /\bsession=(\w+)/.exec(headers.get("cookie") ?? "")?.[1];
    if (id === "nobody") throw new Error("Unknown");
    return id ? { id } : null;
  },
};

export const ADA = { authorization: "Bearer ada" };
export const LIST = "{ listMemos { title } }";
export const create = (title: string) => `createMemo(input: { title: "${title}", owner: "ada" }) { title }`;

export function posting(query: string, headers: Record<string, string> = {}): Call & { body: string } {
  return {
    method: "POST",
    headers: { "content-type": "application/json", ...headers },
    body: JSON.stringify({ query }),
  };
}

export function openFunctions(database: string | DatabaseConfig, options: HandlerOptions & { basePath?: string } = {}) {
  const cleanUp = new AsyncDisposableStack();
  const reports = cleanUp.use(captureReports());
  const gateway: Gateway = new Gateway({ http: (event) => handlers.graphqlHandler(event) });
  // Test files share the environment, so it gets only what is the same for every gateway.
  const { AWS_ENDPOINT_URL_APIGATEWAYMANAGEMENTAPI: _, ...credentials } = gateway.env;
  for (const [name, value] of Object.entries(credentials)) Deno.env.set(name, value);
  cleanUp.use(gateway);
  const handlers = createLambdaHandlers({ database, connectionsUrl: gateway.connectionsUrl, ...OPTIONS, ...options });
  cleanUp.defer(() => handlers.close());

  /** `time` is how many milliseconds the invocation has. */
  async function send(source: Source, target: string, call?: Call, time?: number) {
    const deadline = Date.now() + (time ?? 0);
    const context = time === undefined ? undefined : { getRemainingTimeInMillis: () => deadline - Date.now() };
    return responseOf(source, await handlers.graphqlHandler(httpEvent(source, target, call), context));
  }
  return {
    handlers,
    gateway,
    reports,
    send,
    async ask(query: string, { source = "HTTP API", time }: { source?: Source; time?: number } = {}) {
      const response = await send(source, "/graphql", posting(query, ADA), time);
      const { data, errors } = await response.json();
      const { status, headers } = response;
      return { status, headers, data, code: errors?.[0].extensions.code, message: errors?.[0].message };
    },
    [Symbol.asyncDispose]: () => cleanUp.disposeAsync(),
  };
}
