/** The queries of one model. */
import { lowerFirst } from "../model/naming.ts";
import { keyCondition } from "../query/filters/keys.ts";
import { aggregateField } from "./aggregates.ts";
import { connectionField } from "./connections.ts";
import { givingRows } from "./execution/direct.ts";
import { listed } from "./execution/loading.ts";
import type { Served } from "./served.ts";
import { keyArguments } from "./types/filter_types.ts";
import { fieldNameOf } from "./types/names.ts";
import type { FieldConfig, FieldEntry, Registry } from "./types/registry.ts";
import { listField, rowType } from "./types/row_types.ts";

function getField(types: Registry, served: Served): FieldConfig {
  const { model, name } = served;
  return {
    type: rowType(types, served),
    args: keyArguments(types, served),
    description: `The ${name} with this key, or null.`,
    ...givingRows(types.config, (run, args) => {
      const key = keyCondition(model, served.keyIn(args)) ?? { kind: "or", operands: [] };
      return { ...run.query(model), conditions: [key] };
    }),
  };
}

export function queriesOf(types: Registry, served: Served): FieldEntry[] {
  const { model, plural, isAddressable } = served;
  const entries: FieldEntry[] = [];
  if (served.offers("get") && isAddressable) entries.push([fieldNameOf("get", served), getField(types, served)]);
  if (served.offers("list")) {
    const { description } = model.options;
    const giving = givingRows(types.config, (run, args) => listed(run, run.query(model), args));
    entries.push([fieldNameOf("list", served), { ...listField(types, served), description, ...giving }]);
  }
  if (served.offers("connection") && isAddressable) {
    entries.push([`${lowerFirst(plural)}Connection`, connectionField(types, served)]);
  }
  if (served.offers("aggregate")) entries.push([fieldNameOf("aggregate", served), aggregateField(types, served)]);
  return entries;
}
