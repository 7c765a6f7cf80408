/** Relay's connections, on keyset pages. */
import { QueryError } from "../errors/errors.ts";
import type { WireQuery } from "../protocol/wire_query.ts";
import { readEdges } from "../query/reading/cursors.ts";
import { Query } from "../query/query.ts";
import type { BoundSpec } from "../query/reading/loading.ts";
import { withWireQuery } from "../query/wire.ts";
import { loadBelow, selecting, weightsOf } from "./execution/loading.ts";
import { planFor, type RowPlan } from "./execution/plans.ts";
import { resolving, type Run } from "./execution/run.ts";
import { objectTypeOf, type Selected, selectedHere, selectedUnder } from "./execution/selection.ts";
import {
  GraphQLBoolean,
  GraphQLInt,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  GraphQLString,
} from "./library.ts";
import type { Served } from "./served.ts";
import { queryArguments } from "./types/filter_types.ts";
import { type FieldConfig, listOf, type Registry, required } from "./types/registry.ts";
import { rowType } from "./types/row_types.ts";

/** An edge's JSON, with a cursor of the usual length. */
const EDGE_BYTES = 64;

interface Arguments extends Omit<WireQuery, "limit" | "offset"> {
  readonly first?: number | null;
  readonly after?: string | null;
  readonly last?: number | null;
  readonly before?: string | null;
}

function connectionType(types: Registry, served: Served): GraphQLObjectType {
  return types.object("*Connection", served.name, () => {
    const [row, flag] = [rowType(types, served), { type: required(GraphQLBoolean) }];
    const edge = types.object(
      "*Edge",
      served.name,
      () => [["cursor", { type: required(GraphQLString) }], ["node", { type: required(row) }]],
    );
    const pageInfo = types.object("PageInfo", "", () => [
      ["hasNextPage", flag],
      ["hasPreviousPage", flag],
      ["startCursor", { type: GraphQLString }],
      ["endCursor", { type: GraphQLString }],
    ]);
    return [
      ["edges", { type: required(listOf(edge)) }],
      ["nodes", { type: required(listOf(row)) }],
      ["pageInfo", { type: required(pageInfo) }],
      ["totalCount", { type: required(GraphQLInt), description: "The rows that match, on all pages." }],
    ];
  });
}

async function resolveConnection(
  { model }: Served,
  run: Run,
  args: Arguments,
  info: GraphQLResolveInfo,
): Promise<object> {
  const { where, search, nearest, orderBy, first = null, last = null, after, before } = args;
  if (first !== null && last !== null) {
    throw new QueryError(`Cannot page ${model.name} by both "first" and "last". Give one of them.`);
  }
  const size = last === null ? { first: run.limit("first", first) } : { last: run.limit("last", last) };
  const spec = withWireQuery(run.query(model), { where, search, nearest, orderBy }) as BoundSpec;
  const selected = selectedHere(info);
  const named = (items: readonly Selected[], name: string): Selected[] => items.filter((item) => item.name === name);
  const inEdges = named(selected, "edges").flatMap((edges) => selectedUnder(edges, info));
  const plans: RowPlan[] = [...named(selected, "nodes"), ...named(inEdges, "node")]
    .map(({ nodes, definition }) => planFor(nodes, objectTypeOf(definition!.type), info));
  // A field of the user's own may look at the rows in any way.
  const isCustom = [...selected, ...inEdges].some(({ definition }) => definition?.resolve);

  await run.pause();
  const totalCount = named(selected, "totalCount").length > 0 || isCustom ? await new Query(spec).count() : undefined;
  if (selected.every(({ name }) => name === "totalCount" || name === "__typename")) return { totalCount };
  const { rows, cursorAt, ...flags } = await readEdges(isCustom ? spec : selecting(run, spec, plans), {
    ...size,
    after,
    before,
  });
  const edges = inEdges.length > 0 || isCustom ? rows.map((node, i) => ({ node, cursor: cursorAt(i) })) : [];
  const cursorBytes = edges.reduce((bytes, { cursor }) => bytes + Math.max(cursor.length, EDGE_BYTES), 0);
  run.spend(
    plans.length > 0 ? 0 : rows.length,
    inEdges.reduce((bytes, { key }) => bytes + cursorBytes + key.length * rows.length, 0),
  );
  for (const plan of plans) await loadBelow(run, plan, weightsOf(rows), info);
  const [startCursor, endCursor] = rows.length > 0 ? [cursorAt(0), cursorAt(rows.length - 1)] : [null, null];
  return { edges, nodes: rows, pageInfo: { ...flags, startCursor, endCursor }, totalCount };
}

export function connectionField(types: Registry, served: Served): FieldConfig {
  const [count, cursor] = [{ type: GraphQLInt }, { type: GraphQLString }];
  return {
    type: required(connectionType(types, served)),
    args: { ...queryArguments(types, served), first: count, after: cursor, last: count, before: cursor },
    description:
      `Pages of ${served.name} that stay right while rows come and go. The default is first: ${types.config.defaultLimit}.`,
    resolve: resolving(types.config, (run, args, info) => resolveConnection(served, run, args, info)),
  };
}
