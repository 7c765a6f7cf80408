/** Reads a selection set as the executor will: fragments expanded, directives applied, fields merged by response key. */
import {
  type FieldNode,
  getNamedType,
  type GraphQLField,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  isAbstractType,
  Kind,
  type NamedTypeNode,
  type SelectionNode,
  type SelectionSetNode,
} from "../library.ts";

export interface Selected {
  readonly key: string;
  readonly definition: GraphQLField | undefined;
  readonly name: string;
  readonly nodes: readonly FieldNode[];
}

/** The variables of the `@skip` and `@include` that were met, with their values. */
export type Switches = Map<string, unknown>;

export function hasSwitches(switches: Switches, { variableValues }: GraphQLResolveInfo): boolean {
  for (const [name, flag] of switches) if (variableValues.coerced[name] !== flag) return false;
  return true;
}

function isIncluded({ directives }: SelectionNode, info: GraphQLResolveInfo, switches?: Switches): boolean {
  return (directives ?? []).every(({ name: { value: name }, arguments: args }) => {
    if (name !== "skip" && name !== "include") return true;
    const { value } = args![0];
    const flag = value.kind === Kind.VARIABLE
      ? info.variableValues.coerced[value.name.value]
      : value.kind === Kind.BOOLEAN && value.value;
    if (value.kind === Kind.VARIABLE) switches?.set(value.name.value, flag);
    return (flag === true) === (name === "include");
  });
}

function applies(
  condition: NamedTypeNode | undefined,
  type: GraphQLObjectType,
  { schema }: GraphQLResolveInfo,
): boolean {
  const named = condition ? schema.getType(condition.name.value) : type;
  return named === type || (isAbstractType(named) && schema.isSubType(named, type));
}

export function selectedIn(
  nodes: readonly Pick<FieldNode, "selectionSet">[],
  type: GraphQLObjectType,
  info: GraphQLResolveInfo,
  switches?: Switches,
): Selected[] {
  const byKey = new Map<string, FieldNode[]>();
  const spread = new Set<string>();
  const collect = (set: SelectionSetNode | undefined): void => {
    for (const node of set?.selections ?? []) {
      if (!isIncluded(node, info, switches)) continue;
      if (node.kind === Kind.FIELD) byKey.getOrInsertComputed((node.alias ?? node.name).value, () => []).push(node);
      else if (node.kind === Kind.INLINE_FRAGMENT) {
        if (applies(node.typeCondition, type, info)) collect(node.selectionSet);
      } else if (!spread.has(node.name.value)) {
        spread.add(node.name.value);
        const fragment = info.fragments[node.name.value];
        if (applies(fragment.typeCondition, type, info)) collect(fragment.selectionSet);
      }
    }
  };
  for (const node of nodes) collect(node.selectionSet);
  const fields = type.getFields();
  return [...byKey].map(([key, merged]) => {
    const name = merged[0].name.value;
    return { key, name, definition: fields[name], nodes: merged };
  });
}

/** The object type inside a generated field's lists and non-nulls. */
export function objectTypeOf(type: GraphQLField["type"]): GraphQLObjectType {
  return getNamedType(type) as GraphQLObjectType;
}

/** What is selected under a field that gives objects. */
export function selectedUnder({ definition, nodes }: Selected, info: GraphQLResolveInfo): Selected[] {
  return selectedIn(nodes, objectTypeOf(definition!.type), info);
}

/** What is selected under the field that is being resolved. */
export function selectedHere(info: GraphQLResolveInfo): Selected[] {
  return selectedIn(info.fieldNodes, objectTypeOf(info.returnType), info);
}
