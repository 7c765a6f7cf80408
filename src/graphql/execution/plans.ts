/** What has to be read for one place in a document. A plan holds nothing of a user, so all requests share it. */
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { Relation } from "../../model/relations.ts";
import type { FieldNode, GraphQLField, GraphQLObjectType, GraphQLResolveInfo } from "../library.ts";
import { objectTypeOf, selectedIn, type Switches } from "./selection.ts";

/** Plans hang on a document's nodes, and go when it does. This many are kept for one node's ways to be switched. */
const VARIANTS = 16;

/** What a generated type or field says of itself. One that a user adds or replaces has none. */
interface Origin {
  readonly model?: ModelMeta;
  readonly field?: Field;
  readonly relation?: Relation;
}

export interface RelationStep {
  readonly relation: Relation;
  readonly definition: GraphQLField;
  readonly plan: RowPlan;
}

export interface RowPlan {
  readonly type: GraphQLObjectType;
  readonly model: ModelMeta;
  readonly nodes: readonly FieldNode[];
  readonly switches: Switches;
  /** The column of each response key that has one. */
  readonly values: readonly Field[];
  readonly steps: readonly RelationStep[];
  /** A getter or a custom resolver is selected, which gets an instance with every column. */
  readonly whole: boolean;
  /** The size of a row's JSON, but for its text. */
  readonly overhead: number;
}

const plans = new WeakMap<FieldNode, RowPlan[]>();

function originOf({ extensions }: GraphQLField | GraphQLObjectType): Origin {
  return extensions.rex ?? {};
}

function makePlan(nodes: readonly FieldNode[], type: GraphQLObjectType, info: GraphQLResolveInfo): RowPlan {
  const switches: Switches = new Map();
  const [values, steps]: [Field[], RelationStep[]] = [[], []];
  let [whole, overhead] = [false, 2];
  for (const { key, definition, nodes: own } of selectedIn(nodes, type, info, switches)) {
    overhead += key.length + 12;
    if (!definition) continue;
    const { field, relation } = originOf(definition);
    if (field) values.push(field);
    else if (relation) steps.push({ relation, definition, plan: planFor(own, objectTypeOf(definition.type), info) });
    else whole = true;
  }
  for (const { plan } of steps) for (const [name, flag] of plan.switches) switches.set(name, flag);
  return { type, model: originOf(type).model!, nodes, switches, values, steps, whole, overhead };
}

export function planFor(nodes: readonly FieldNode[], type: GraphQLObjectType, info: GraphQLResolveInfo): RowPlan {
  const known = plans.getOrInsertComputed(nodes[0], () => []);
  const variables = info.variableValues.coerced;
  const found = known.find((plan) =>
    plan.type === type && plan.nodes.length === nodes.length && plan.nodes.every((node, i) => node === nodes[i]) &&
    plan.switches.entries().every(([name, flag]) => variables[name] === flag)
  );
  if (found) return found;
  const plan = makePlan(nodes, type, info);
  if (known.push(plan) > VARIANTS) known.shift();
  return plan;
}

/** The plan of the field that is being resolved. */
export function planHere(info: GraphQLResolveInfo): RowPlan {
  return planFor(info.fieldNodes, objectTypeOf(info.returnType), info);
}
