/**
 * graphql-js reads a field's arguments out of the document again for each row, and no time-out can interrupt that. So
 * a row is charged for them before its fields run. A variable is one value, however large.
 */
import { LimitExceededError } from "../errors/errors.ts";
import type { Run } from "./execution/run.ts";
import { type Selected, selectedIn } from "./execution/selection.ts";
import {
  type ArgumentNode,
  type FieldNode,
  getArgumentValues,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
} from "./library.ts";

const MAX_TOKENS = 10_000_000;
/** A long value, such as bytes in base64, takes a token's time for this many characters. */
const TOKEN_LENGTH = 256;
/** For arguments that are refused, such as a null variable for a required one, graphql-js builds an error each time. */
const REFUSAL_TOKENS = 10_000;

interface Account {
  /** Of the fields that are selected directly under a node. */
  readonly costs: Map<FieldNode, number>;
  spent: number;
}

const accounts = new WeakMap<Run, Account>();

/** Another server may have parsed the document without its tokens. */
function tokensOf({ loc }: ArgumentNode): number {
  let count = 0;
  for (let token = loc?.startToken; token && token !== loc!.endToken;) {
    token = token.next!;
    count += Math.ceil((token.end - token.start) / TOKEN_LENGTH);
  }
  return count;
}

function costOf({ definition, nodes: [node] }: Selected, { variableValues }: GraphQLResolveInfo): number {
  if (!node.arguments?.length) return 0;
  const tokens = node.arguments.reduce((sum, argument) => sum + tokensOf(argument), 0);
  try {
    if (definition) getArgumentValues(definition, node, variableValues);
    return tokens;
  } catch {
    return tokens + REFUSAL_TOKENS;
  }
}

/** For one row of the field that `info` describes, which has the type `typeName`. */
export function chargeArguments(run: Run, typeName: string, info: GraphQLResolveInfo): void {
  const account = accounts.get(run) ?? accounts.getOrInsert(run, { costs: new Map(), spent: 0 });
  const before = account.spent;
  for (const node of info.fieldNodes) {
    account.spent += account.costs.getOrInsertComputed(node, () => {
      const selected = selectedIn([node], info.schema.getType(typeName) as GraphQLObjectType, info);
      return selected.reduce((sum, item) => sum + costOf(item, info), 0);
    });
  }
  if (account.spent === before || account.spent <= MAX_TOKENS) return;
  throw new LimitExceededError(
    `The arguments of nested fields, counted for each row, have more than ${MAX_TOKENS} tokens. ` +
      `Pass the long ones as variables.`,
  );
}
