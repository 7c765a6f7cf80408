/** Turns a request's text or id into a valid document, once. */
import { createHash } from "node:crypto";
import { ConfigError } from "../../errors/errors.ts";
import { quoted } from "../../errors/hints.ts";
import {
  type DocumentNode,
  GraphQLError,
  type GraphQLSchema,
  NoSchemaIntrospectionCustomRule,
  parse,
  Source,
  validate,
} from "../library.ts";
import { BoundedCache } from "../../serving/bounded_cache.ts";
import { RequestError } from "./errors.ts";
import { measureDocument, measureText } from "./limits.ts";
import type { EndpointSettings } from "./options.ts";
import type { Params } from "./params.ts";

/** Roughly what a token and its syntax nodes take in memory. */
const TOKEN_BYTES = 300;

export class Documents {
  readonly #schema: GraphQLSchema;
  readonly #settings: EndpointSettings;
  readonly #listedById = new Map<string, DocumentNode>();
  readonly #listedByText = new Map<string, DocumentNode>();
  readonly #recent = new BoundedCache<DocumentNode>(1000, 32 << 20);
  readonly #registered = new BoundedCache<string>(1000, 8 << 20);

  /** A manifest that no longer fits the schema fails here, and not at a client. */
  constructor(schema: GraphQLSchema, settings: EndpointSettings) {
    this.#schema = schema;
    this.#settings = settings;
    for (const [id, text] of settings.manifest) {
      try {
        const { document } = this.#compile(text);
        this.#listedById.set(id, document);
        this.#listedByText.set(text, document);
      } catch (error) {
        if (!(error instanceof RequestError)) throw error;
        throw new ConfigError(`The persisted operation ${quoted(id)} cannot run: ${error.message}`);
      }
    }
  }

  find({ query, id }: Params): DocumentNode {
    const { allowListOnly, automatic } = this.#settings;
    const listed = id === undefined ? undefined : this.#listedById.get(id);
    if (listed) return listed;
    if (allowListOnly) {
      const document = query === undefined ? undefined : this.#listedByText.get(query);
      if (document) return document;
      throw new RequestError("OPERATION_NOT_ALLOWED", "This server runs only the operations in its manifest.");
    }
    if (query === undefined) {
      const text = this.#registered.get(id!);
      if (text !== undefined) return this.#fromText(text);
      // Clients match these two messages, and then send the text.
      throw automatic
        ? new RequestError("PERSISTED_QUERY_NOT_FOUND", "PersistedQueryNotFound")
        : new RequestError("PERSISTED_QUERY_NOT_SUPPORTED", "PersistedQueryNotSupported");
    }
    const document = this.#fromText(query);
    if (id !== undefined && automatic) this.#register(id, query);
    return document;
  }

  #register(id: string, text: string): void {
    if (id.replace(/^sha256:/, "") !== createHash("sha256").update(text).digest("hex")) {
      throw new RequestError("PERSISTED_QUERY_HASH_MISMATCH", "The id is not the SHA-256 hash of the query.");
    }
    this.#registered.set(id, text, text.length * 2);
  }

  #fromText(text: string): DocumentNode {
    const known = this.#recent.get(text);
    if (known) return known;
    const { document, tokens } = this.#compile(text);
    this.#recent.set(text, document, text.length * 4 + tokens * TOKEN_BYTES);
    return document;
  }

  #compile(text: string): { document: DocumentNode; tokens: number } {
    const { limits, introspection } = this.#settings;
    const source = new Source(text);
    let tokens, document;
    try {
      tokens = measureText(source, limits);
      document = parse(source);
    } catch (error) {
      throw error instanceof GraphQLError ? new RequestError("GRAPHQL_PARSE_FAILED", [error]) : error;
    }
    // graphql-js scans the whole text for each node of each error. Locations are taken from the tokens instead.
    source.body = "";
    measureDocument(document, limits);
    if (!introspection) {
      const [problem] = validate(this.#schema, document, [NoSchemaIntrospectionCustomRule], { maxErrors: 1 });
      if (problem) throw new RequestError("INTROSPECTION_DISABLED", [problem]);
    }
    const problems = validate(this.#schema, document, undefined, { maxErrors: 10, hideSuggestions: !introspection });
    if (problems.length > 0) throw new RequestError("GRAPHQL_VALIDATION_FAILED", problems);
    return { document, tokens };
  }
}
