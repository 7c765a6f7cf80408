/** What has to be read for one place in a document. A plan holds nothing of a user, so all requests share it. */
import { type Field, lasting } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { Relation } from "../../model/relations.ts";
import type { BoundSpec } from "../../query/reading/loading.ts";
import type { FieldNode, GraphQLField, GraphQLObjectType, GraphQLOutputType, GraphQLResolveInfo } from "../library.ts";
import type { Run } from "./run.ts";
import { hasSwitches, objectTypeOf, selectedIn, type Switches } from "./selection.ts";

/** Plans hang on a document's nodes, and go when it does. This many are kept for one node's ways to be switched. */
const VARIANTS = 16;

export type RootQuery = (run: Run, args: Record<string, unknown>) => BoundSpec;

/** What a generated type or field says of itself. One that a user adds or replaces has none. */
interface Origin {
  readonly model?: ModelMeta;
  readonly field?: Field;
  readonly relation?: Relation;
  /** The query of a root field that gives its rows, or without a limit its one row. */
  readonly query?: RootQuery;
}

export interface RelationStep {
  readonly relation: Relation;
  readonly definition: GraphQLField;
  readonly plan: RowPlan;
}

/** One member of a row's JSON. With neither a field nor a step, it is `__typename`. */
export interface Member {
  /** Its key, with what comes before and after that. */
  readonly lead: string;
  readonly type?: GraphQLOutputType;
  readonly field?: Field;
  readonly step?: RelationStep;
}

export interface RowPlan {
  readonly type: GraphQLObjectType;
  readonly model: ModelMeta;
  readonly nodes: readonly FieldNode[];
  readonly switches: Switches;
  /** The column of each response key that has one. */
  readonly values: readonly Field[];
  readonly steps: readonly RelationStep[];
  /** Those columns, and the ones that the steps hang on, each once. */
  readonly needed: readonly Field[];
  /** In the order of the answer. They mean nothing in a plan that is `whole`. */
  readonly members: readonly Member[];
  /** A getter or a custom resolver is selected, which gets an instance with every column. */
  readonly whole: boolean;
  /** The size of a row's JSON, but for its text. */
  readonly overhead: number;
}

const plans = new WeakMap<FieldNode, RowPlan[]>();

export function originOf({ extensions }: GraphQLField | GraphQLObjectType): Origin {
  return extensions.rex ?? {};
}

function makePlan(nodes: readonly FieldNode[], type: GraphQLObjectType, info: GraphQLResolveInfo): RowPlan {
  const switches: Switches = new Map();
  const [values, steps, members]: [Field[], RelationStep[], Member[]] = [[], [], []];
  let [whole, overhead] = [false, 2];
  for (const { key, definition, nodes: own } of selectedIn(nodes, type, info, switches)) {
    overhead += key.length + 12;
    const { field, relation } = definition ? originOf(definition) : {} as Origin;
    const step = relation &&
      { relation, definition: definition!, plan: planFor(own, objectTypeOf(definition!.type), info) };
    if (field) values.push(field);
    else if (step) steps.push(step);
    else if (definition) whole = true;
    members.push({
      lead: `${members.length > 0 ? "," : ""}${JSON.stringify(key)}:`,
      type: definition?.type,
      field,
      step,
    });
  }
  const needed = lasting([...new Set([...values, ...steps.flatMap(({ relation }) => relation.hops[0].from)])]);
  for (const { plan } of steps) for (const [name, flag] of plan.switches) switches.set(name, flag);
  return { type, model: originOf(type).model!, nodes, switches, values, steps, needed, members, whole, overhead };
}

export function sameNodes(a: readonly FieldNode[], b: readonly FieldNode[]): boolean {
  return a.length === b.length && a.every((node, i) => node === b[i]);
}

export function planFor(nodes: readonly FieldNode[], type: GraphQLObjectType, info: GraphQLResolveInfo): RowPlan {
  const known = plans.getOrInsertComputed(nodes[0], () => []);
  const found = known.find((plan) =>
    plan.type === type && sameNodes(plan.nodes, nodes) &&
    hasSwitches(plan.switches, info)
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
