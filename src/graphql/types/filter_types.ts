/** The arguments that pick, sort and page rows. */
import type { Field } from "../../model/fields.ts";
import { QUANTIFIERS } from "../../protocol/wire_query.ts";
import { isOrdered } from "../../sql/value_type.ts";
import {
  type GraphQLEnumType,
  type GraphQLFieldConfigArgumentMap,
  type GraphQLInputObjectType,
  GraphQLInt,
} from "../library.ts";
import type { Served } from "../served.ts";
import { type InputEntry, listOf, type Registry, required } from "./registry.ts";
import { nearestArgument, searchArgument } from "./search_types.ts";

export function direction(types: Registry): GraphQLEnumType {
  return types.choice("SortDirection", "", () => ["ASC", "DESC"]);
}

export function whereType(types: Registry, served: Served): GraphQLInputObjectType {
  return types.input("*Where", served.name, () => {
    const own = whereType(types, served);
    return [
      ...served.fields.map((field): InputEntry => [field.property, types.values.filter(served, field)]),
      ...served.relations.map((relation): InputEntry => {
        const target = served.target(relation);
        const quantified = (): InputEntry[] => QUANTIFIERS.map((name) => [name, whereType(types, target)]);
        return [
          relation.property,
          relation.many ? types.input("*ListWhere", target.name, quantified) : whereType(types, target),
        ];
      }),
      ["and", listOf(own)],
      ["or", listOf(own)],
      ["not", own],
    ];
  });
}

function sortable({ fields }: Served): Field[] {
  return fields.filter((field) => isOrdered(field.column));
}

function orderType(types: Registry, served: Served): GraphQLInputObjectType {
  return types.input("*OrderBy", served.name, () => [
    ...sortable(served).map(({ property }): InputEntry => [property, direction(types)]),
    ...served.relations.filter((relation) => !relation.many && sortable(served.target(relation)).length > 0)
      .map((relation): InputEntry => [relation.property, orderType(types, served.target(relation))]),
  ], "Each item names one field. NULL sorts above every value.");
}

export function queryArguments(types: Registry, served: Served): GraphQLFieldConfigArgumentMap {
  return {
    where: { type: whereType(types, served) },
    ...searchArgument(served),
    ...nearestArgument(types, served),
    ...sortable(served).length > 0 && { orderBy: { type: listOf(orderType(types, served)) } },
  };
}

export function pageArguments({ config }: Registry): GraphQLFieldConfigArgumentMap {
  return { limit: { type: GraphQLInt, default: { value: config.defaultLimit } }, offset: { type: GraphQLInt } };
}

export function keyEntries(types: Registry, served: Served): InputEntry[] {
  return served.model.key.map((field) => [field.property, required(types.values.ofField(served, field))]);
}

export function keyArguments(types: Registry, served: Served): GraphQLFieldConfigArgumentMap {
  return Object.fromEntries(keyEntries(types, served).map(([name, type]) => [name, { type }]));
}
