/** The `search` and `nearest` arguments, and the distance field, of the models that have use for them. */
import type { Field } from "../../model/fields.ts";
import { searchOf } from "../../model/search.ts";
import { clientsCanRead } from "../../query/access/access.ts";
import { METRICS } from "../../sql/vectors.ts";
import { Distances } from "../distances.ts";
import { type Run, runOf } from "../execution/run.ts";
import { type GraphQLFieldConfigArgumentMap, GraphQLFloat, type GraphQLInputType, GraphQLString } from "../library.ts";
import { masked } from "../resolving.ts";
import type { Served } from "../served.ts";
import { isEnumValue } from "./names.ts";
import { type FieldEntry, listOf, type Registry, required } from "./registry.ts";

function vectorFields({ fields }: Served): Field[] {
  return fields.filter(({ column, property }) => column.type === "vector" && isEnumValue(property));
}

function nearestType(types: Registry, served: Served): Exclude<GraphQLInputType, { ofType: unknown }> {
  const names = (): string[] => vectorFields(served).map(({ property }) => property);
  return types.input("*Nearest", served.name, () => [
    ["field", required(types.choice("*VectorField", served.name, names))],
    ["to", required(listOf(GraphQLFloat))],
    ["metric", types.choice("VectorMetric", "", () => METRICS), "The default is that of the index, or else cosine."],
  ]);
}

export function searchArgument({ model }: Served): GraphQLFieldConfigArgumentMap {
  if (!searchOf(model)?.weights.keys().some(clientsCanRead)) return {};
  const description = `Words, "a phrase", this or that, -without. The best match is first, unless there is an order.`;
  return { search: { type: GraphQLString, description } };
}

export function nearestArgument(types: Registry, served: Served): GraphQLFieldConfigArgumentMap {
  if (vectorFields(served).length === 0) return {};
  return { nearest: { type: nearestType(types, served), description: "The nearest row is first." } };
}

export function distanceField(types: Registry, served: Served): FieldEntry[] {
  const { model } = served;
  if (vectorFields(served).length === 0 || model.findField("_distance")) return [];
  const distances = new WeakMap<Run, Distances>();
  return [["_distance", {
    type: GraphQLFloat,
    args: { from: { type: required(nearestType(types, served)) } },
    description: "What `nearest` sorts by, given the same value.",
    resolve: masked((row, { from }, context, info) =>
      distances.getOrInsertComputed(runOf(context, info, types.config), (run) => new Distances(run, model))
        .of(row, info.fieldNodes[0], from)
    ),
  }]];
}
