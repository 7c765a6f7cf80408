/** Counts, sums and the like, over the rows that match and over groups of them. */
import { LimitExceededError, QueryError } from "../errors/errors.ts";
import type { Field } from "../model/fields.ts";
import { type Aggregation, Groups } from "../query/reading/aggregates.ts";
import type { BoundSpec } from "../query/reading/loading.ts";
import type { Instance } from "../query/instances/row_state.ts";
import { MAX_SORT_KEYS, withWireQuery } from "../query/wire.ts";
import { toJsonForm } from "../sql/forms.ts";
import { isNumeric, isOrdered } from "../sql/value_type.ts";
import { resolving, type Run, sizeOf } from "./execution/run.ts";
import { selectedHere, selectedUnder } from "./execution/selection.ts";
import {
  type GraphQLEnumType,
  GraphQLFloat,
  GraphQLInt,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
} from "./library.ts";
import type { Served } from "./served.ts";
import { direction, pageArguments, whereType } from "./types/filter_types.ts";
import { isEnumValue } from "./types/names.ts";
import {
  type FieldConfig,
  type FieldEntry,
  type InputEntry,
  listOf,
  type Registry,
  required,
} from "./types/registry.ts";
import { searchArgument } from "./types/search_types.ts";

const VERBS = ["sum", "avg", "min", "max"];
const QUERY: unique symbol = Symbol("query");

interface GroupArguments {
  readonly by: readonly string[];
  readonly orderBy?: readonly Record<string, unknown>[] | null;
  readonly limit?: number | null;
  readonly offset?: number | null;
}

function numbers({ fields }: Served): Field[] {
  return fields.filter(({ column }) => isNumeric(column) && !column.conversion);
}

function comparable({ fields }: Served): Field[] {
  return fields.filter(({ column, property }) => isOrdered(column) && column.type !== "bytes" && isEnumValue(property));
}

/** A figure's name among the outputs. A property cannot have a dot, so it clashes with no key. */
function figure(verb: string, property = ""): string {
  return `${verb}.${property}`;
}

/** `{ sum: { views: DESC } }` as a figure or a key, and its direction. */
function sortTerm(item: Record<string, unknown>): [verb: string, property: string, direction: "ASC"] {
  const terms = Object.entries(item).flatMap(([verb, given]) =>
    typeof given === "string"
      ? [[verb, "", given]]
      : Object.entries(given ?? {}).map(([property, way]) => [verb, property, way])
  );
  if (terms.length === 1 && terms[0][2]) return terms[0] as [string, string, "ASC"];
  throw new QueryError("Each item of orderBy names one figure, so that their order is clear: [{ count: DESC }].");
}

async function compute(
  run: Run,
  spec: BoundSpec,
  info: GraphQLResolveInfo,
  { by, orderBy, limit, offset }: GroupArguments,
): Promise<Instance[]> {
  const selected = selectedHere(info);
  const order = (orderBy ?? []).map(sortTerm);
  const parts = selected.filter(({ name }) => [...VERBS, "key"].includes(name))
    .flatMap((item) => selectedUnder(item, info).map(({ name, key }) => [item.name, name, key]));
  const wanted = [...parts, ...order].filter(([verb, property]) =>
    VERBS.includes(verb) && spec.model.findField(property)
  );
  const asked = Object.fromEntries(
    wanted.map(([verb, property]) => [figure(verb, property), { [verb]: property } as Aggregation<Instance>]),
  );
  let groups = Groups.of<Instance, Instance>(spec, by).aggregate({ [figure("count")]: { count: "*" }, ...asked });
  for (const [verb, property, way] of order) {
    groups = groups.orderBy(verb === "key" ? property : figure(verb, property), way);
  }
  if (by.length > 0) groups = groups.limit(run.limit("limit", limit)).offset(offset ?? 0);
  const overhead = selected.reduce((bytes, { key }) => bytes + key.length + 16, 0);
  await run.pause();
  return (await groups.all()).map((figures) => {
    const row: Record<string, Instance> = Object.fromEntries(
      [...VERBS, "key"].map((verb) => [verb, Object.create(null)]),
    );
    for (const [verb, property] of [...wanted, ...by.map((name) => ["key", name])]) {
      const [{ column }, value] = [
        spec.model.findField(property)!,
        figures[verb === "key" ? property : figure(verb, property)],
      ];
      row[verb][property] = column.conversion
        ? toJsonForm(value, column)
        : verb === "sum" && typeof value === "bigint"
        ? `${value}`
        : value;
    }
    run.spend(
      1,
      parts.reduce((bytes, [verb, name, key]) => bytes + key.length + 16 + sizeOf(row[verb][name]), overhead),
    );
    return { ...row, count: figures[figure("count")] };
  });
}

function valuesType(types: Registry, served: Served): GraphQLObjectType {
  return types.object(
    "*AggregateValues",
    served.name,
    () => comparable(served).map((field) => [field.property, { type: types.values.ofField(served, field) }]),
  );
}

function figureFields(types: Registry, served: Served): FieldEntry[] {
  // A sum may be too large for its column's own type.
  const totals = (): GraphQLObjectType =>
    types.object("*AggregateNumbers", served.name, () =>
      numbers(served).map(({ property, column: { type } }) => [
        property,
        { type: type === "integer" || type === "float" ? GraphQLFloat : types.values.ofValue({ type: "decimal" }) },
      ]));
  const entries = (verbs: string[], type: GraphQLObjectType): FieldEntry[] =>
    verbs.map((verb) => [verb, { type: required(type) }]);
  return [
    ["count", { type: required(GraphQLInt) }],
    ...numbers(served).length > 0 ? entries(["sum", "avg"], totals()) : [],
    ...comparable(served).length > 0 ? entries(["min", "max"], valuesType(types, served)) : [],
  ];
}

function groupsField(types: Registry, served: Served): FieldConfig {
  const { name } = served;
  const key = { type: required(valuesType(types, served)), description: "The group's values of the fields in `by`." };
  const group = types.object("*AggregateGroup", name, () => [["key", key], ...figureFields(types, served)]);
  const order = types.input("*AggregateOrderBy", name, () => {
    const fields = types.input(
      "*AggregateFieldOrder",
      name,
      () => comparable(served).map(({ property }) => [property, direction(types)]),
    );
    return [["count", direction(types)], ...["key", ...VERBS].map((verb): InputEntry => [verb, fields])];
  });
  return {
    type: required(listOf(group)),
    args: {
      by: { type: required(listOf(fieldChoice(types, served))) },
      orderBy: { type: listOf(order) },
      ...pageArguments(types),
    },
    resolve: resolving(types.config, (run, args: GroupArguments, info, parent: { [QUERY]: BoundSpec }) => {
      if (args.by.length === 0) {
        throw new QueryError(`Cannot group ${name} by no field. Name at least one in "by".`);
      }
      if ((args.orderBy?.length ?? 0) > MAX_SORT_KEYS) {
        throw new LimitExceededError(`An order of groups may have at most ${MAX_SORT_KEYS} sort keys.`);
      }
      return compute(run, parent[QUERY], info, { ...args, by: [...new Set(args.by)] });
    }),
  };
}

function fieldChoice(types: Registry, served: Served): GraphQLEnumType {
  return types.choice("*AggregateField", served.name, () => comparable(served).map(({ property }) => property));
}

export function aggregateField(types: Registry, served: Served): FieldConfig {
  const type = types.object("*Aggregate", served.name, () => [
    ...figureFields(types, served),
    ...comparable(served).length > 0 ? [["groups", groupsField(types, served)] as const] : [],
  ]);
  return {
    type: required(type),
    args: { where: { type: whereType(types, served) }, ...searchArgument(served) },
    description: `Figures over every ${served.name} that matches.`,
    resolve: resolving(types.config, async (run, { where, search }, info) => {
      const spec = withWireQuery(run.query(served.model), { where, search }) as BoundSpec;
      const onlyGroups = selectedHere(info).every(({ name }) => name === "groups" || name === "__typename");
      return { ...onlyGroups ? {} : (await compute(run, spec, info, { by: [] }))[0], [QUERY]: spec };
    }),
  };
}
