/** From the driver's rows to instances. */
import { DatabaseError } from "../../errors/errors.ts";
import type { Field } from "../../model/fields.ts";
import { LazyRelation } from "../../model/lazy_relation.ts";
import type { TableMeta } from "../../model/metadata.ts";
import type { Relation } from "../../model/relations.ts";
import { decoderOf } from "../../sql/codecs.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { InvalidValue } from "../../sql/forms.ts";
import type { ValueType } from "../../sql/value_type.ts";
import { type Instance, stateOf } from "../instances/row_state.ts";
import { freeze, keyTextOf } from "../instances/snapshots.ts";
import { perDialect } from "./per_dialect.ts";

export type Decode = (stored: unknown) => unknown;

/** A decoder whose errors say whose value could not be read. */
export function readerOf(dialect: Dialect, type: ValueType, subject: string): Decode {
  const decode = decoderOf(dialect, type);
  return (stored) => {
    try {
      return decode(stored);
    } catch (error) {
      throw error instanceof InvalidValue ? new DatabaseError(`A stored value of ${subject} ${error.message}`) : error;
    }
  };
}

/** A decoder for each of a model's fields, by the field's index. */
export const readersOf: (dialect: Dialect, model: TableMeta) => Decode[] = perDialect((dialect, model) =>
  model.fields.map(({ column, property }) => readerOf(dialect, column, `${model.name}.${property}`))
);

/** Puts a relation back to not loaded, or to null where this row points at nothing. */
export function unload(row: Instance, { property, link, hops }: Relation): void {
  if (link === "own" && hops[0].from.some((field) => row[field.property] === null)) row[property] = null;
  else if (!(row[property] instanceof LazyRelation)) row[property] = new LazyRelation(row, property);
  stateOf(row).linked?.delete(property);
}

/** Sets a relation, and notes that this is what the database holds. */
export function setLinked(row: Instance, { property, link, hops }: Relation, value: unknown): void {
  row[property] = value;
  (stateOf(row).linked ??= new Map()).set(property, {
    value: Array.isArray(value) ? [...value] : value,
    key: link === "own" ? keyTextOf(row, hops[0].from) : undefined,
  });
}

/** Takes stored values into an instance and its snapshot. */
export function absorb(row: Instance, fields: readonly Field[], stored: readonly unknown[], decoders: Decode[]): void {
  const snapshot = stateOf(row).snapshot ??= [];
  for (let i = 0; i < fields.length; i++) {
    const { property, index, column } = fields[i];
    snapshot[index] = freeze(row[property] = decoders[index](stored[i]), column);
  }
}
