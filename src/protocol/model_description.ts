/** The body of `GET /api/<table>/meta`. */
import type { JsonSchema } from "./json_schema.ts";

/**
 * A column, or a computed getter.
 * @internal
 */
export interface FieldDescription {
  readonly name: string;
  /** The column's type. For a custom type, the one that it is based on. */
  readonly type: string;
  readonly array: boolean;
  readonly nullable: boolean;
  /** How many numbers a vector has. */
  readonly dimensions?: number;
  readonly readOnly: boolean;
  /** A getter, by which rows cannot be filtered or sorted. */
  readonly computed: boolean;
  /** A PATCH may give it `{ increment }` or `{ decrement }`. */
  readonly countable: boolean;
  readonly description?: string;
}

/**
 * A relation to another model that is served.
 * @internal
 */
export interface RelationDescription {
  readonly name: string;
  /** The other model's name. */
  readonly target: string;
  /** Where the other model is served. */
  readonly path: string;
  readonly many: boolean;
  /** The fields of this model that point at the other. */
  readonly foreignKey?: readonly string[];
  readonly description?: string;
}

/** What clients can know of a model. */
export interface ModelDescription {
  /** The model's name. */
  readonly name: string;
  /** As the model declares it. */
  readonly description?: string;
  /** Where REST serves it. */
  readonly path: string;
  /** The key's fields, in the order of a row's URL. Empty where rows have no URL. */
  readonly key: readonly string[];
  /** Its columns. */
  readonly fields: readonly FieldDescription[];
  /** Its links to other models. */
  readonly relations: readonly RelationDescription[];
  /** What REST offers for it. */
  readonly operations: readonly string[];
  /** Server code sees an input before it is validated, and may fill in or correct its values. */
  readonly adjustsInput: boolean;
  /** An input's schema is there if its operation is. */
  readonly schemas: { readonly row: JsonSchema; readonly create?: JsonSchema; readonly update?: JsonSchema };
}
