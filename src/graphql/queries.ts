/** The queries of one model. */
import { lowerFirst } from "../model/naming.ts";
import { keyCondition } from "../query/keys.ts";
import { aggregateField } from "./aggregates.ts";
import { connectionField } from "./connections.ts";
import { listed, loadList } from "./execution/loading.ts";
import { planHere } from "./execution/plans.ts";
import { resolving } from "./execution/run.ts";
import type { Served } from "./served.ts";
import { keyArguments } from "./types/filter_types.ts";
import type { FieldConfig, FieldEntry, Registry } from "./types/registry.ts";
import { listField, rowType } from "./types/row_types.ts";

function getField(types: Registry, served: Served): FieldConfig {
  const { model, name } = served;
  return {
    type: rowType(types, served),
    args: keyArguments(types, served),
    description: `The ${name} with this key, or null.`,
    resolve: resolving(types.config, async (run, args, info) => {
      const key = keyCondition(model, served.keyIn(args)) ?? { kind: "or", operands: [] };
      const [row = null] = await loadList(run, planHere(info), { ...run.query(model), conditions: [key] }, info);
      return row;
    }),
  };
}

export function queriesOf(types: Registry, served: Served): FieldEntry[] {
  const { model, singular, plural, isAddressable } = served;
  const entries: FieldEntry[] = [];
  if (served.offers("get") && isAddressable) entries.push([`get${singular}`, getField(types, served)]);
  if (served.offers("list")) {
    const resolve = resolving(
      types.config,
      (run, args, info) => loadList(run, planHere(info), listed(run, run.query(model), args), info),
    );
    entries.push([`list${plural}`, { ...listField(types, served), description: model.options.description, resolve }]);
  }
  if (served.offers("connection") && isAddressable) {
    entries.push([`${lowerFirst(plural)}Connection`, connectionField(types, served)]);
  }
  if (served.offers("aggregate")) entries.push([`aggregate${plural}`, aggregateField(types, served)]);
  return entries;
}
