/**
 * Answers a query of generated fields without graphql-js's walk through every value. The root resolvers are the same,
 * so rules and limits are too. If anything is to be an error, graphql-js builds the answer from what they loaded.
 */
import type { Resolver, SchemaConfig } from "../config.ts";
import {
  executeRootSelectionSet,
  type ExecutionResult,
  type FieldNode,
  getArgumentValues,
  type GraphQLField,
  type GraphQLResolveInfo,
  type OperationDefinitionNode,
  type ValidatedExecutionArgs,
} from "../library.ts";
import { clientError } from "../client_errors.ts";
import type { GivenContext } from "../resolving.ts";
import { rowsAsJson } from "./in_database.ts";
import { jsonOf } from "./json.ts";
import { loadList } from "./loading.ts";
import { originOf, planFor, planHere, type RootQuery, type RowPlan } from "./plans.ts";
import { resolving, Run, runOf } from "./run.ts";
import { hasSwitches, objectTypeOf, selectedIn, type Switches } from "./selection.ts";

/** The root fields' results, by response key. */
class Resolved extends Map<string | number, Promise<unknown>> {}

/** The parts of a root field that gives a query's rows. */
export function givingRows(
  config: SchemaConfig,
  query: RootQuery,
): { resolve: Resolver; extensions: { rex: { query: RootQuery } } } {
  const resolve = resolving(config, async (run, args, info) => {
    const spec = query(run, args);
    const rows = await loadList(run, planHere(info), spec, info);
    return spec.limit === undefined ? rows[0] ?? null : rows;
  });
  return {
    resolve: (root, args, context, info) =>
      root instanceof Resolved ? root.get(info.path.key) : resolve(root, args, context, info),
    extensions: { rex: { query } },
  };
}

interface Root {
  readonly key: string;
  readonly definition: GraphQLField;
  readonly nodes: readonly FieldNode[];
  readonly plan: RowPlan;
}

/** The last way in which each operation was switched. It has no roots if something in it is not generated. */
const operations = new WeakMap<OperationDefinitionNode, { switches: Switches; roots?: readonly Root[] }>();

function isGenerated({ whole, steps }: RowPlan): boolean {
  return !whole && steps.every(({ plan }) => isGenerated(plan));
}

function rootsOf(info: GraphQLResolveInfo): readonly Root[] | undefined {
  const { operation, schema } = info;
  const known = operations.get(operation);
  if (known && hasSwitches(known.switches, info)) return known.roots;
  const switches: Switches = new Map();
  const selected = selectedIn([operation], schema.getQueryType()!, info, switches);
  const planned = selected.every(({ definition }) => definition && originOf(definition).query)
    ? selected.map(({ key, definition, nodes }) => (
      { key, definition: definition!, nodes, plan: planFor(nodes, objectTypeOf(definition!.type), info) }
    ))
    : undefined;
  for (const { plan } of planned ?? []) for (const [name, flag] of plan.switches) switches.set(name, flag);
  // A variable that has a default may still be given as null, which `@skip` and `@include` refuse.
  const isDirect = planned?.every(({ plan }) => isGenerated(plan)) && ![...switches.values()].includes(null);
  const roots = isDirect ? planned : undefined;
  operations.set(operation, { switches, roots });
  return roots;
}

async function builtByDatabase(
  run: Run,
  { definition, plan }: Root,
  args: Record<string, unknown>,
  info: GraphQLResolveInfo,
): Promise<string | undefined> {
  const spec = originOf(definition).query!(run, args);
  const rows = await rowsAsJson(run, plan, spec, info);
  const json = rows && (spec.limit === undefined ? rows[0] ?? "null" : `[${rows.join()}]`);
  // Loading counts a little more for each value than it takes, and has the last word near the limit.
  return json !== undefined && json.length * 4 <= run.config.maxResultBytes ? json : undefined;
}

/** Gives the JSON of `data`, or else graphql-js's result. */
export async function executeQuery(
  args: ValidatedExecutionArgs,
  config: SchemaConfig,
): Promise<string | ExecutionResult> {
  const { schema, operation, variableValues, fragmentDefinitions: fragments, contextValue } = args;
  // Generated resolvers read no other part of it.
  const infoOf = (root?: Root): GraphQLResolveInfo =>
    ({
      schema,
      operation,
      variableValues,
      fragments,
      fieldNodes: root?.nodes,
      returnType: root?.definition.type,
    }) as GraphQLResolveInfo;
  const shared = infoOf();
  let roots: readonly Root[] | undefined, given;
  try {
    roots = operation.operation === "query" ? rootsOf(shared) : undefined;
    given = roots?.map(({ definition, nodes }) => getArgumentValues(definition, nodes[0], variableValues));
  } catch {
    // graphql-js meets the same bad argument, and says where.
  }
  if (!roots || !given) return await executeRootSelectionSet(args);
  const withResults = (results: readonly Promise<unknown>[]): ExecutionResult | Promise<ExecutionResult> => {
    // After a time-out, graphql-js does not look at them.
    for (const result of results) result.catch(() => {});
    return executeRootSelectionSet({ ...args, rootValue: new Resolved(roots.map(({ key }, i) => [key, results[i]])) });
  };
  if (roots.length === 1) {
    const [root] = roots;
    try {
      const json = await builtByDatabase(new Run(contextValue as GivenContext, shared, config), root, given[0], shared);
      if (json !== undefined) return `{${JSON.stringify(root.key)}:${json}}`;
    } catch (error) {
      return await withResults([Promise.reject(clientError(error))]);
    }
  }
  const results = roots.map((root, i) =>
    Promise.try(root.definition.resolve!, undefined, given[i], contextValue, infoOf(root))
  );
  const values = await Promise.all(results).catch(() => undefined);
  const run = runOf(contextValue as GivenContext, shared, config);
  const members = values && roots.map(({ plan, definition }, i) => jsonOf(run, plan, definition.type, values[i]));
  if (members && !members.includes(undefined)) {
    return `{${roots.map(({ key }, i) => `${JSON.stringify(key)}:${members[i]}`).join()}}`;
  }
  return await withResults(results);
}
