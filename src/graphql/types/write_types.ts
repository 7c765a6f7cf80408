/** The inputs of mutations. */
import type { Field } from "../../model/fields.ts";
import { upperFirst } from "../../model/naming.ts";
import type { Relation } from "../../model/relations.ts";
import { clientsCanWrite } from "../../query/access/access.ts";
import { GraphQLBoolean, type GraphQLInputObjectType, type GraphQLNullableType } from "../library.ts";
import type { Served } from "../served.ts";
import { keyEntries } from "./filter_types.ts";
import { type InputEntry, listOf, type Registry, required } from "./registry.ts";

/** Whether a client may set the key that makes the link. */
function isLinkable({ link, hops: [{ from, to }] }: Relation): boolean {
  const isOpen = (field: Field): boolean => !field.options.readOnly && !field.column.computed && !field.column.identity;
  return link === "junction" || (link !== "path" && (link === "own" ? from : to).every(isOpen));
}

/** What may be done through a relation. Connecting a child updates it. */
function linkActions(served: Served, relation: Relation): { create: boolean; connect: boolean; disconnect: boolean } {
  const target = served.target(relation);
  const { exclude = [] } = relation.link === "junction" && relation.hops[0].table.options.graphql || {};
  const isOpen = isLinkable(relation);
  const isMovable = isOpen && target.isAddressable && (relation.link !== "target" || target.offers("update"));
  return {
    create: isOpen && target.offers("create") && target.writable("create").length > 0 && !exclude.includes("create"),
    connect: isMovable && !exclude.includes("create"),
    disconnect: isMovable && !exclude.includes("delete"),
  };
}

function linkEntries(types: Registry, served: Served): InputEntry[] {
  return served.relations.flatMap((relation): InputEntry[] => {
    const actions = linkActions(served, relation);
    const { create, connect, disconnect } = actions;
    const offered = Object.entries(actions).filter(([, isOffered]) => isOffered).map(([name]) => upperFirst(name));
    if (offered.length === 0) return [];
    const [{ many }, target] = [relation, served.target(relation)];
    const each = <Type extends GraphQLNullableType & GraphQLInputObjectType>(type: Type): InputEntry[1] =>
      many ? listOf(type) : type;
    const key = (): GraphQLInputObjectType => types.input("*KeyInput", target.name, () => keyEntries(types, target));
    const kind = `*${many ? "List" : ""}${offered.length === 3 ? "Link" : offered.join("")}Input`;
    const type = types.input(kind, target.name, () => [
      ...create ? [["create", each(createType(types, target)!)] as const] : [],
      ...connect ? [["connect", each(key())] as const] : [],
      ...disconnect ? [["disconnect", many ? each(key()) : GraphQLBoolean] as const] : [],
    ], many ? undefined : "Takes just one of its fields.");
    return [[relation.property, type, relation.description]];
  });
}

function hasLinks(served: Served): boolean {
  return served.relations.some((relation) => Object.values(linkActions(served, relation)).includes(true));
}

function createEntries(types: Registry, served: Served): InputEntry[] {
  // A relation can give a foreign key its value.
  const pointers = served.model.foreignKeys.flatMap(({ fields }) => fields);
  return [
    ...served.writable("create").map((field): InputEntry => {
      const { property, column, initial, options } = field;
      const isOptional = column.nullable || column.default || initial || options.access || pointers.includes(field);
      const value = types.values.ofField(served, field);
      return [property, isOptional ? value : required(value), options.description];
    }),
    ...linkEntries(types, served),
  ];
}

/** Nothing, for a model that has nothing that a client may write. */
export function createType(types: Registry, served: Served): GraphQLInputObjectType | undefined {
  if (served.writable("create").length === 0 && !hasLinks(served)) return undefined;
  return types.input("Create*Input", served.name, () => createEntries(types, served));
}

/** The parts of the key that Rex or the database makes. An upsert can find a row by them, but never sets them. */
export function generatedKey({ model, isAddressable }: Served): Field[] {
  return isAddressable ? model.key.filter((field) => !clientsCanWrite(field)) : [];
}

export function upsertType(types: Registry, served: Served): GraphQLInputObjectType | undefined {
  const key = generatedKey(served);
  if (key.length === 0 || !createType(types, served)) return createType(types, served);
  return types.input("Upsert*Input", served.name, () => [
    ...key.map((
      field,
    ): InputEntry => [
      field.property,
      types.values.ofField(served, field),
      "Only finds a row. A new row gets its own.",
    ]),
    ...createEntries(types, served),
  ]);
}

export function updateType(types: Registry, served: Served): GraphQLInputObjectType | undefined {
  if (served.writable("update").length === 0 && !hasLinks(served)) return undefined;
  const entries = (fields: readonly Field[]): InputEntry[] =>
    fields.map((field) => [field.property, types.values.ofField(served, field), field.options.description]);
  return types.input("Update*Input", served.name, () => {
    const numbers = served.countable;
    const amounts = numbers.length > 0 && types.input("*AmountsInput", served.name, () => entries(numbers));
    return [
      ...entries(served.writable("update")),
      ...linkEntries(types, served),
      ...amounts
        ? [
          ["increment", amounts, "Adds atomically."] as const,
          ["decrement", amounts, "Subtracts atomically."] as const,
        ]
        : [],
    ];
  });
}
