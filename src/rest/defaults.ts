/** What a PUT gives the fields that it leaves out: the values that a new row would get. */
import type { Adapter } from "../database/adapter.ts";
import { ValidationError } from "../errors/errors.ts";
import type { Field } from "../model/fields.ts";
import type { ModelMeta } from "../model/metadata.ts";
import { readersOf } from "../query/reading/hydrate.ts";
import type { Instance } from "../query/instances/row_state.ts";
import { freeze, thaw } from "../query/instances/snapshots.ts";
import { fromBase } from "../sql/forms.ts";

async function defaultOf(model: ModelMeta, { column, initial, index }: Field, adapter: Adapter): Promise<unknown> {
  if (initial) return initial();
  switch (column.default?.kind) {
    case "value":
      // A copy, since a hook may change it in place.
      return thaw(freeze(fromBase(column.default.value, column), column), column);
    case "now": {
      const now = new Date();
      const [date, time] = now.toISOString().split(/[T.]/);
      return fromBase(column.type === "date" ? date : column.type === "time" ? time : now, column);
    }
    case "sql": {
      const { rows } = await adapter.run({ kind: "select", columns: [{ expr: column.default.sql }] });
      return readersOf(adapter.dialect, model)[index](rows[0][0]);
    }
    default:
      return column.nullable ? null : undefined;
  }
}

export async function defaultsOf(model: ModelMeta, fields: readonly Field[], adapter: Adapter): Promise<Instance> {
  const blank = new model.Class() as Instance;
  const values: Instance = {};
  for (const field of fields) {
    const preset = blank[field.property];
    values[field.property] = preset !== undefined ? preset : await defaultOf(model, field, adapter);
  }
  const missing = Object.keys(values).filter((property) => values[property] === undefined);
  if (missing.length === 0) return values;
  throw new ValidationError(model.name, missing.map((path) => ({ path, message: "is required" })));
}
