/**
 * An error takes graphql-js a fifth of a millisecond and 8 KB, and a field may fail in each of 100,000 rows, under
 * many aliases. So once there are as many as an answer shows, only each field's first failure is built.
 */
import { clientError } from "./client_errors.ts";
import {
  type FieldNode,
  GraphQLError,
  type GraphQLResolveInfo,
  isNonNullType,
  responsePathAsArray,
} from "./library.ts";

/** A list whose every row fails would otherwise fill the answer and the log. */
export const MAX_FIELD_ERRORS = 100;

/** Those of one execution. */
export class FieldFailures {
  readonly #built = new Map<FieldNode, GraphQLError>();
  readonly #located = new Map<FieldNode, GraphQLError>();
  #count = 0;

  /** Whether the answer has no room for this field's error, and has had one of it already. */
  #isSurplus({ fieldNodes: [node] }: GraphQLResolveInfo): boolean {
    return this.#count >= MAX_FIELD_ERRORS && this.#built.has(node);
  }

  /** What stands in the place of the field's value, or of an item in its list. */
  valueFor(cause: unknown, info: GraphQLResolveInfo, mayBeNull = !isNonNullType(info.returnType)): GraphQLError | null {
    return mayBeNull && this.#isSurplus(info) ? null : this.errorFor(cause, info);
  }

  /** What the field is to throw. graphql-js takes an error that has a path as it is. */
  errorFor(cause: unknown, info: GraphQLResolveInfo): GraphQLError {
    const { fieldNodes: nodes, path } = info;
    if (this.#isSurplus(info)) {
      return this.#located.getOrInsertComputed(nodes[0], (node) => {
        const originalError = this.#built.get(node)!;
        return new GraphQLError(originalError.message, { nodes, path: responsePathAsArray(path), originalError });
      });
    }
    const error = clientError(cause);
    this.#count++;
    this.#built.set(nodes[0], error);
    return error;
  }
}
