/** GraphQL over HTTP, as a fetch handler. What it throws, the router answers. */
import { chooseAdapter } from "../database/choose_adapter.ts";
import { AccessDeniedError, TimeoutError } from "../errors/errors.ts";
import { quoted } from "../errors/hints.ts";
import type { Gatekeeper } from "../serving/gatekeeper.ts";
import { readJsonBody } from "../serving/json_body.ts";
import type { Fetch } from "../serving/listener.ts";
import { Refused } from "../serving/refusals.ts";
import type { ResolverContext, SchemaConfig } from "./config.ts";
import { Documents } from "./http/documents.ts";
import { fieldError, RequestError } from "./http/errors.ts";
import { graphiqlResponse } from "./http/graphiql.ts";
import { measureVariables } from "./http/limits.ts";
import type { EndpointSettings } from "./http/options.ts";
import { type MediaType, mediaTypeFor, paramsOf, paramsOfGet } from "./http/params.ts";
import { type DocumentNode, execute, getOperationAST } from "./library.ts";
import { LOCAL, SIGNAL } from "./resolving.ts";
import { buildSchema } from "./schema.ts";

/** A list whose every row fails would otherwise fill the answer and the log. */
const MAX_FIELD_ERRORS = 100;

function checkOperation(document: DocumentNode, name: string | undefined, method: string): void {
  const kind = getOperationAST(document, name)?.operation;
  if (kind === undefined) {
    const message = name ? `There is no operation ${quoted(name)}.` : "Choose an operation with operationName.";
    throw new RequestError("OPERATION_RESOLUTION_FAILURE", message);
  }
  if (kind === "subscription") throw new RequestError("BAD_REQUEST", "A subscription cannot run over plain HTTP.");
  if (kind === "mutation" && method === "GET") {
    throw new Refused(405, "METHOD_NOT_ALLOWED", "Send a mutation by POST.", { allow: "POST" });
  }
}

function respond({ method }: Request, { headers }: MediaType, status: number, body: object): Response {
  // An answer depends on who asks, which a shared cache cannot tell.
  return new Response(JSON.stringify(body), {
    status,
    headers: method === "GET" ? { ...headers, "cache-control": "no-store" } : headers,
  });
}

function asRefusal(error: unknown): unknown {
  if (!(error instanceof AccessDeniedError)) return error;
  return new Refused(401, "UNAUTHENTICATED", error.message, { "www-authenticate": "Bearer" });
}

export function graphqlEndpoint(
  config: SchemaConfig,
  base: Partial<ResolverContext>,
  gatekeeper: Gatekeeper,
  settings: EndpointSettings,
): Fetch {
  const { limits, introspection, graphiql } = settings;
  const schema = buildSchema(config);
  const documents = new Documents(schema, settings);

  async function run(request: Request, signal: AbortSignal, progress: { executing: boolean }): Promise<object> {
    const { method } = request;
    const { user, local } = await gatekeeper.admit(request);
    const params = method === "GET"
      ? paramsOfGet(request, limits.maxBodyBytes)
      : paramsOf(await readJsonBody(request, limits.maxBodyBytes));
    const { operationName, variables } = params;
    const document = documents.find(params);
    checkOperation(document, operationName, method);
    if (variables) measureVariables(variables, limits);
    progress.executing = true;
    const { data, errors } = await execute({
      schema,
      document,
      operationName,
      variableValues: variables,
      contextValue: { ...base, adapter: base.adapter ?? chooseAdapter(), user, [LOCAL]: local, [SIGNAL]: signal },
      // Keeps further fields, such as a later mutation, from starting after the client has had its answer.
      abortSignal: signal,
      hideSuggestions: !introspection,
      options: { maxCoercionErrors: 10 },
    });
    if (!errors) return { data };
    if (data === undefined) throw new RequestError("BAD_USER_INPUT", errors);
    return { errors: errors.slice(0, MAX_FIELD_ERRORS).map(fieldError), data };
  }

  /** The timer answers by itself, since a resolver, `authenticate` or a client's upload may never end. */
  function runInTime(request: Request): Promise<object> {
    return new Promise((resolve, reject) => {
      const controller = new AbortController();
      const progress = { executing: false };
      const timer = setTimeout(() => {
        const message = `The request took longer than ${limits.timeout} ms (limits.timeout).`;
        if (progress.executing) resolve({ errors: [{ message, extensions: { code: "TIMEOUT" } }], data: null });
        else reject(new Refused(408, "TIMEOUT", message));
        controller.abort(new TimeoutError(message));
      }, limits.timeout);
      run(request, controller.signal, progress).then(
        (result) => (clearTimeout(timer), resolve(result)),
        (error) => (clearTimeout(timer), reject(error)),
      );
    });
  }

  return async (request) => {
    if (request.method === "GET") {
      const page = (graphiql ?? gatekeeper.isLocal(request)) && graphiqlResponse(request);
      if (page) return await page;
    } else if (request.method !== "POST") {
      throw new Refused(405, "METHOD_NOT_ALLOWED", "Use GET or POST.", { allow: "GET, POST" });
    }
    const type = mediaTypeFor(request.headers.get("accept"));
    try {
      return respond(request, type, 200, await runInTime(request));
    } catch (error) {
      if (error instanceof RequestError) return respond(request, type, type.errorStatus, { errors: error.errors });
      throw asRefusal(error);
    }
  };
}
