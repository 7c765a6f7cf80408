/** What a plugin, which knows no model beforehand, is told about one. */
import { toJsonForm } from "../sql/forms.ts";
import type { ColumnType } from "../sql/value_type.ts";
import type { ModelMeta } from "./metadata.ts";
import type { Class } from "./options.ts";

/** A property that is a column. */
export interface FieldInfo {
  /** Its name in the class. */
  readonly property: string;
  /** For a custom type, its base. */
  readonly type: ColumnType;
  /** It is the primary key, or a part of it. */
  readonly isKey: boolean;
  /** It must never leave the server. */
  readonly hidden: boolean;
  /** One of its values in the form that JSON, GraphQL and REST have. */
  toJson(value: unknown): unknown;
}

/** A model, as a plugin's hooks and middleware see it. */
export interface ModelInfo {
  /** The decorated class. */
  readonly Class: Class;
  /** The model's name. */
  readonly name: string;
  /** The table that holds its rows. */
  readonly tableName: string;
  /** The properties that are columns. */
  readonly fields: readonly FieldInfo[];
}

const known = new WeakMap<ModelMeta, ModelInfo>();

export function infoOf(model: ModelMeta): ModelInfo {
  return known.getOrInsertComputed(model, () => {
    const fields = model.fields.map(({ property, column, isKey, options }): FieldInfo => {
      const toJson = (value: unknown): unknown => toJsonForm(value, column);
      return Object.freeze({ property, type: column.type, isKey, hidden: options.hidden ?? false, toJson });
    });
    const { Class, name, table } = model;
    return Object.freeze({ Class, name, tableName: table.name, fields: Object.freeze(fields) });
  });
}
