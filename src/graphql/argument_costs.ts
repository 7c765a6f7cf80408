/**
 * graphql-js reads a field's arguments out of the document again for each row, and no time-out can interrupt that. So
 * a row is charged for them before its fields run. A variable is one value, however large.
 */
import { LimitExceededError } from "../errors/errors.ts";
import type { SchemaConfig } from "./config.ts";
import { type Run, runOf } from "./execution/run.ts";
import { type ArgumentNode, type FieldNode, type GraphQLResolveInfo, Kind } from "./library.ts";
import type { GivenContext } from "./resolving.ts";

const MAX_TOKENS = 10_000_000;

type Selecting = Pick<FieldNode, "selectionSet">;

const costs = new WeakMap<Selecting, number>();
const spent = new WeakMap<Run, number>();

/** Another server may have parsed the document without its tokens. */
function tokensOf({ loc }: ArgumentNode): number {
  let count = 0;
  for (let token = loc?.startToken; token && token !== loc!.endToken; token = token.next!) count++;
  return count;
}

/** Of the fields that are selected directly under `node`. */
function costOf(node: Selecting, fragments: GraphQLResolveInfo["fragments"]): number {
  let cost = costs.get(node);
  if (cost !== undefined) return cost;
  cost = 0;
  for (const item of node.selectionSet?.selections ?? []) {
    if (item.kind === Kind.FIELD) { for (const argument of item.arguments ?? []) cost += tokensOf(argument); }
    else cost += costOf(item.kind === Kind.INLINE_FRAGMENT ? item : fragments[item.name.value], fragments);
  }
  costs.set(node, cost);
  return cost;
}

/** For one row of the field that `info` describes. */
export function chargeArguments(context: GivenContext, info: GraphQLResolveInfo, config: SchemaConfig): void {
  let cost = 0;
  for (const node of info.fieldNodes) cost += costOf(node, info.fragments);
  if (cost === 0) return;
  const run = runOf(context, info, config);
  spent.set(run, cost += spent.get(run) ?? 0);
  if (cost <= MAX_TOKENS) return;
  throw new LimitExceededError(
    `The arguments of nested fields, counted for each row, have more than ${MAX_TOKENS} tokens. ` +
      `Pass the long ones as variables.`,
  );
}
