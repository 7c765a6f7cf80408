/** The options that every GraphQL server takes. They are checked without loading graphql-js. */
import { ConfigError } from "../../errors/errors.ts";
import { checkOptions, isPlainObject, kindOf } from "../../errors/hints.ts";
import { checkCors, type CorsOptions } from "../../serving/cors.ts";

/** What one request may ask for. Counts are of the whole document, with its fragments expanded. */
export interface Limits {
  /** The body of a POST, or the URL of a GET. The default is 4 MiB. */
  readonly maxBodyBytes?: number;
  /** The default is 50,000. */
  readonly maxTokens?: number;
  /** Fields within fields. The default is 16. */
  readonly maxDepth?: number;
  /** The default is 100. */
  readonly maxAliases?: number;
  /** Fields and fragments. The default is 2,000. */
  readonly maxFields?: number;
  /** The work of merging selections that repeat. The default is 50,000. */
  readonly maxOverlap?: number;
  /** Brackets in the text, fragments within fragments, and levels of the variables' JSON. The default is 64. */
  readonly maxNesting?: number;
  /** The values in the variables' JSON, at every level. The default is 200,000. */
  readonly maxValues?: number;
  /** In milliseconds. The default is 30,000. */
  readonly timeout?: number;
}

/** Operations that a client may name by id. */
export interface PersistedOperations {
  /** Each id's text, or Apollo's manifest with its list of `operations`. */
  readonly manifest?:
    | Readonly<Record<string, string>>
    | { readonly operations: readonly { readonly id: string; readonly body: string }[] };
  /** Refuses every operation that is not in the manifest. */
  readonly allowListOnly?: boolean;
  /** Lets clients register operations by hash, as Apollo's and urql's do. On unless `allowListOnly`. */
  readonly automatic?: boolean;
}

/**
 * How GraphQL is served over HTTP.
 * @internal
 */
export interface EndpointOptions {
  /** The default allows other origins only in local development. */
  readonly cors?: CorsOptions | false;
  readonly limits?: Limits;
  /** The default is true. */
  readonly introspection?: boolean;
  /** The default shows GraphiQL only in local development. */
  readonly graphiql?: boolean;
  readonly persistedOperations?: PersistedOperations;
}

export const ENDPOINT_OPTIONS: readonly string[] = [
  "cors",
  "limits",
  "introspection",
  "graphiql",
  "persistedOperations",
];

/** `EndpointOptions`, checked and with the defaults filled in. */
export interface EndpointSettings extends Pick<EndpointOptions, "cors" | "graphiql"> {
  readonly limits: Required<Limits>;
  readonly introspection: boolean;
  readonly manifest: ReadonlyMap<string, string>;
  readonly allowListOnly: boolean;
  readonly automatic: boolean;
}

const DEFAULT_LIMITS: Required<Limits> = {
  maxBodyBytes: 4 << 20,
  maxTokens: 50_000,
  maxDepth: 16,
  maxAliases: 100,
  maxFields: 2000,
  maxOverlap: 50_000,
  maxNesting: 64,
  maxValues: 200_000,
  timeout: 30_000,
};

function limitsOf(given: Limits): Required<Limits> {
  checkOptions("limits", given, Object.keys(DEFAULT_LIMITS));
  const set = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [name, value] of set) {
    // More would overflow the stack, or a timer.
    const most = name === "maxNesting" ? 500 : 2 ** 31 - 1;
    if (!Number.isInteger(value) || value < 1 || value > most) {
      throw new ConfigError(`limits.${name} must be a whole number from 1 to ${most}.`);
    }
  }
  return { ...DEFAULT_LIMITS, ...Object.fromEntries(set) };
}

function manifestOf(manifest: unknown): Map<string, string> {
  const entries = isPlainObject(manifest) &&
    (Array.isArray(manifest.operations)
      ? manifest.operations.map((item) => [item?.id, item?.body])
      : Object.entries(manifest));
  if (entries && entries.flat().every((item) => typeof item === "string")) {
    return new Map(entries as [string, string][]);
  }
  throw new ConfigError(`persistedOperations.manifest must map ids to texts: { "a1": "{ listPosts { id } }" }.`);
}

export function endpointSettings(options: EndpointOptions): EndpointSettings {
  const { cors, limits = {}, introspection = true, graphiql, persistedOperations = {} } = options;
  if (cors !== undefined && cors !== false) checkCors(cors);
  checkOptions("persistedOperations", persistedOperations, ["manifest", "allowListOnly", "automatic"]);
  const { manifest, allowListOnly = false, automatic = !allowListOnly } = persistedOperations;
  for (const [name, value] of Object.entries({ introspection, graphiql, allowListOnly, automatic })) {
    if (value !== undefined && typeof value !== "boolean") {
      throw new ConfigError(`${name} must be true or false, not ${kindOf(value)}.`);
    }
  }
  if (allowListOnly && (automatic || manifest === undefined)) {
    throw new ConfigError("allowListOnly needs a manifest, and cannot go with automatic, which lets anyone add to it.");
  }
  const persisted = { manifest: manifestOf(manifest ?? {}), allowListOnly, automatic };
  return { cors, graphiql, introspection, limits: limitsOf(limits), ...persisted };
}
