/** What every transport does with an operation: find its document, bound it, and put its result in a client's form. */
import { chooseAdapter } from "../database/choose_adapter.ts";
import { quoted } from "../errors/hints.ts";
import type { Viewer } from "../query/access/access.ts";
import type { ResolverContext, SchemaConfig } from "./config.ts";
import { executeQuery } from "./execution/direct.ts";
import { MAX_FIELD_ERRORS } from "./field_failures.ts";
import { Documents } from "./http/documents.ts";
import { fieldError, RequestError } from "./http/errors.ts";
import { measureVariables } from "./http/limits.ts";
import type { EndpointSettings } from "./http/options.ts";
import type { Params } from "./http/params.ts";
import {
  type ExecutionArgs,
  type ExecutionResult,
  type FormattedExecutionResult,
  getOperationAST,
  type GraphQLSchema,
  type OperationTypeNode,
  validateExecutionArgs,
} from "./library.ts";
import { LOCAL, SIGNAL } from "./resolving.ts";
import { buildSchema } from "./schema.ts";

export interface Prepared {
  readonly kind: OperationTypeNode;
  readonly args: ExecutionArgs;
}

export class Executor {
  readonly #schema: GraphQLSchema;
  readonly #documents: Documents;
  readonly #base: Partial<ResolverContext>;
  readonly #config: SchemaConfig;

  constructor(config: SchemaConfig, base: Partial<ResolverContext>, readonly settings: EndpointSettings) {
    this.#schema = buildSchema(config);
    this.#documents = new Documents(this.#schema, settings);
    this.#base = base;
    this.#config = config;
  }

  #contextFor({ user, local }: Viewer, signal: AbortSignal): ResolverContext {
    return { ...this.#base, adapter: this.#base.adapter ?? chooseAdapter(), user, [LOCAL]: local, [SIGNAL]: signal };
  }

  prepare(params: Params, viewer: Viewer, signal: AbortSignal): Prepared {
    const { operationName, variables } = params;
    const document = this.#documents.find(params);
    const kind = getOperationAST(document, operationName)?.operation;
    if (kind === undefined) {
      throw new RequestError(
        "OPERATION_RESOLUTION_FAILURE",
        operationName
          ? `There is no operation ${quoted(operationName)}.`
          : `The document does not have exactly one operation. Choose one with "operationName".`,
      );
    }
    if (variables) measureVariables(variables, this.settings.limits);
    const args: ExecutionArgs = {
      schema: this.#schema,
      document,
      operationName,
      variableValues: variables,
      contextValue: this.#contextFor(viewer, signal),
      // Keeps further fields, such as a later mutation, from starting after the client has had its answer.
      abortSignal: signal,
      hideSuggestions: !this.settings.introspection,
      options: { maxCoercionErrors: 10 },
    };
    return { kind, args };
  }

  /** The JSON of the answer to a query or a mutation. */
  async answer(args: ExecutionArgs): Promise<string> {
    const checked = validateExecutionArgs(args);
    const result = "schema" in checked ? await executeQuery(checked, this.#config) : { errors: checked };
    return typeof result === "string" ? `{"data":${result}}` : JSON.stringify(answerOf(result));
  }
}

export function answerOf({ data, errors }: ExecutionResult): FormattedExecutionResult {
  if (!errors) return { data };
  if (data === undefined) throw new RequestError("BAD_USER_INPUT", errors);
  return { errors: errors.slice(0, MAX_FIELD_ERRORS).map(fieldError), data };
}
