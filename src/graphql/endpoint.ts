/** GraphQL over HTTP, as a fetch handler. */
import { createHandler } from "npm:graphql-http@^1.23.1";
import { chooseAdapter } from "../database/choose_adapter.ts";
import { AccessDeniedError } from "../errors/errors.ts";
import type { Gatekeeper } from "../serving/gatekeeper.ts";
import { type Fetch, refusal } from "../serving/listener.ts";
import { clientError } from "./client_errors.ts";
import type { ResolverContext, SchemaConfig } from "./config.ts";
import { GraphQLError, parse } from "./library.ts";
import { LOCAL } from "./resolving.ts";
import { buildSchema } from "./schema.ts";

const MAX_BODY_BYTES = 4 << 20;
const MAX_TOKENS = 50_000;

async function readBody({ body }: Request): Promise<string | undefined> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    if ((size += chunk.length) > MAX_BODY_BYTES) return undefined;
    chunks.push(chunk);
  }
  return await new Blob(chunks).text();
}

/** Resolvers mask their own errors. This catches what is thrown outside them, such as by a getter. */
function formatError(error: Readonly<Error>): Error {
  if (!(error instanceof GraphQLError) || !error.originalError || !error.path) return error;
  const { message, extensions } = clientError(error.originalError);
  return new GraphQLError(message, { nodes: error.nodes, path: error.path, extensions });
}

/** Lets a page from a development server on another port call the API. */
function corsHeaders({ headers }: Request): Record<string, string> {
  const origin = headers.get("origin");
  if (origin === null) return {};
  return {
    "access-control-allow-origin": origin,
    "access-control-allow-methods": "GET, POST",
    "access-control-allow-headers": headers.get("access-control-request-headers") ?? "content-type",
    vary: "origin",
  };
}

export function graphqlEndpoint(config: SchemaConfig, base: Partial<ResolverContext>, gatekeeper: Gatekeeper): Fetch {
  const handle = createHandler<Request, Record<PropertyKey, unknown>, Record<PropertyKey, unknown>>({
    schema: buildSchema(config),
    parse: (source) => parse(source, { maxTokens: MAX_TOKENS }),
    context: (request) => request.context,
    formatError,
  });
  return async (request) => {
    const { method, url, headers } = request;
    const cors = gatekeeper.isLocal(request) ? corsHeaders(request) : {};
    if (method === "OPTIONS") return new Response(null, { status: 204, headers: { ...cors, allow: "GET, POST" } });
    let viewer;
    try {
      viewer = await gatekeeper.admit(request);
    } catch (error) {
      if (error instanceof AccessDeniedError) return refusal(401, "UNAUTHENTICATED", error.message);
      throw error;
    }
    const body = await readBody(request);
    if (body === undefined) {
      return refusal(413, "TOO_LARGE", `A request may be at most ${MAX_BODY_BYTES >> 20} MiB.`, cors);
    }
    const context = { ...base, adapter: base.adapter ?? chooseAdapter(), user: viewer.user, [LOCAL]: viewer.local };
    const [text, init] = await handle({ method, url, headers, body, raw: request, context });
    return new Response(text, { ...init, headers: { ...init.headers, ...cors } });
  };
}
