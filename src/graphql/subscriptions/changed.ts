/** `postChanged`: one event for each change in the engine's feed. */
import { NotFoundError } from "../../errors/errors.ts";
import type { Instance } from "../../query/instances/row_state.ts";
import type { FeedChange } from "../../realtime/engine/contract.ts";
import { loadBelow, weightsOf } from "../execution/loading.ts";
import { planHere } from "../execution/plans.ts";
import { resolving, type Run } from "../execution/run.ts";
import {
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  GraphQLScalarType,
  GraphQLString,
  isNonNullType,
} from "../library.ts";
import { guarded, viewerOf } from "../resolving.ts";
import type { Served } from "../served.ts";
import { whereType } from "../types/filter_types.ts";
import { type FieldConfig, type Registry, required } from "../types/registry.ts";
import { rowType } from "../types/row_types.ts";
import { rowsFor } from "./copies.ts";
import { Inbox } from "./inbox.ts";
import { engineFor } from "./source.ts";

/** With this much waiting for a subscriber, its feed pauses, and later catches up from the log. */
const MAX_WAITING_BYTES = 256 << 10;

/** What a resolver sees of a change. The shared row stays out of its reach. */
class Change {
  readonly op: FeedChange["op"];
  readonly key: FeedChange["key"];
  readonly cursor: string;
  readonly #row?: Instance;

  constructor({ op, key, cursor, row }: FeedChange) {
    this.op = op;
    this.key = key && { ...key };
    this.cursor = cursor;
    this.#row = row;
  }

  /** The columns are as the change left them, and the relations as they are now. */
  async rowFor(run: Run, info: GraphQLResolveInfo): Promise<Instance | null> {
    if (!this.#row) return null;
    const plan = planHere(info);
    const [row] = rowsFor(run, plan, [this.#row]);
    await loadBelow(run, plan, weightsOf([row]), info);
    for (const { relation, definition, plan: { nodes } } of plan.steps) {
      if (!isNonNullType(definition.type) || !run.loads.get(nodes[0])?.some(({ values }) => values.get(row) === null)) {
        continue;
      }
      throw new NotFoundError(`The ${relation.property} of this ${plan.model.name} has since been deleted.`);
    }
    return row;
  }
}

function changeType(types: Registry, served: Served): GraphQLObjectType {
  const key = types.once(
    "RowKey",
    "",
    (name) =>
      new GraphQLScalarType({ name: types.names.spare(name), description: `A key's properties, such as { "id": 7 }.` }),
  );
  return types.object("*Change", served.name, () => [
    ["op", {
      type: required(types.choice("ChangeOp", "", () => ["insert", "update", "delete", "reset"])),
      description: "After a reset, changes have been missed: read again what you hold.",
    }],
    ["row", {
      type: rowType(types, served),
      description: "Null in a reset, and for a row that has left the filter or your rights.",
      resolve: resolving<Change>(types.config, (run, _, info, change) => change.rowFor(run, info)),
    }],
    ["key", { type: key }],
    ["cursor", { type: required(GraphQLString), description: "Give it as `after` to go on from here." }],
  ]);
}

export function changedField(types: Registry, served: Served): FieldConfig {
  const { model, name } = served;
  return {
    type: required(changeType(types, served)),
    args: { where: { type: whereType(types, served) }, after: { type: GraphQLString } },
    description: `Each committed change of a ${name}.`,
    subscribe: guarded((_, { where, after }, context) => {
      const viewer = viewerOf(context);
      const engine = engineFor(context, model, viewer);
      const inbox = new Inbox<Change>("all", () => subscription.stop());
      const subscription = engine.changes(viewer, model, { where, after }, {
        ready: () => inbox.open(),
        changes: (changes) => changes.forEach((change) => inbox.add(new Change(change), change.json.length)),
        congested: () => inbox.bytes > MAX_WAITING_BYTES,
        fail: (error) => inbox.fail(error),
      });
      return inbox;
    }),
    resolve: (change) => change,
  };
}
