/** Gathers the parents that reach one relation field together, and loads for all of them with one statement. */
import { nextTick } from "node:process";
import type { Relation } from "../model/relations.ts";
import { type BoundSpec, loadRelated } from "../query/loading.ts";
import type { Instance } from "../query/row_state.ts";
import type { GraphQLResolveInfo } from "./library.ts";

interface Batch {
  readonly relation: Relation;
  readonly database: unknown;
  readonly parents: Instance[];
  readonly values: Promise<unknown[]>;
}

/** By execution, then by the field's place in the document, so that each alias keeps its own arguments. */
const open = new WeakMap<object, Map<object, Set<Batch>>>();

/** Comes after every promise that is already on its way, so the whole level of the answer has asked by then. */
function levelDone(): Promise<void> {
  return new Promise((resolve) => queueMicrotask(() => nextTick(resolve)));
}

export function loadInBatch(
  parent: Instance,
  relation: Relation,
  database: unknown,
  info: GraphQLResolveInfo,
  spec: () => BoundSpec,
): Promise<unknown> {
  const batches = open.getOrInsertComputed(info.variableValues, () => new Map())
    .getOrInsertComputed(info.fieldNodes[0], () => new Set());
  let batch = batches.values().find((item) => item.relation === relation && item.database === database);
  if (!batch) {
    const [parents, query]: [Instance[], BoundSpec] = [[], spec()];
    const values = levelDone().then(() => {
      batches.delete(batch!);
      return loadRelated(parents, relation, query);
    });
    batches.add(batch = { relation, database, parents, values });
  }
  const position = batch.parents.push(parent) - 1;
  return batch.values.then((values) => values[position]);
}
