import { ModelError } from "../errors/errors.ts";
import { describeColumn, type Refuse } from "../sql/column_definition.ts";
import type { ColumnDescription } from "../sql/table.ts";
import { scaleOf } from "../sql/value_type.ts";
import { expandType } from "./custom_type.ts";
import type { ColumnRecord, ColumnRole, Declaration } from "./declarations.ts";
import { snakeCase } from "./naming.ts";
import type { ColumnOptions, ModelOptions } from "./options.ts";

/** A property that is a column. */
export interface Field {
  /** Its place among the model's fields, and in a snapshot. */
  readonly index: number;
  readonly property: string;
  readonly column: ColumnDescription;
  readonly options: Omit<ColumnOptions, "type">;
  readonly isKey: boolean;
  readonly role?: ColumnRole;
  /** Gives a new row its value, where that is done here and not by the database. */
  readonly initial?: () => unknown;
}

const lastingLists = new WeakSet<readonly Field[]>();

/** Marks a list that is used again and again, so that what is made of it is worth keeping. Freezing would slow it. */
export function lasting(fields: readonly Field[]): readonly Field[] {
  lastingLists.add(fields);
  return fields;
}

export function isLasting(fields: readonly Field[]): boolean {
  return lastingLists.has(fields);
}

export function refusing(subject: string): Refuse {
  return (problem) => new ModelError(`${subject} is declared wrongly: ${problem}${/[.?]$/.test(problem) ? "" : "."}`);
}

function fieldOf(
  records: ColumnRecord[],
  index: number,
  soleKey: boolean,
  model: string,
  { naming, view }: ModelOptions,
): Field {
  const { property } = records[0];
  const refuse = refusing(`${model}.${property}`);
  // A subclass may declare a column again, and then replaces it.
  const [key, column] = (["key", "column"] as const).map((kind) => records.findLast((item) => item.record === kind));
  const given = { ...key?.options, ...column?.options };
  if (column && given.type === undefined) throw refuse(`@Column needs a type, such as { type: "text" }`);
  if (key && given.nullable) throw refuse("a primary key cannot be nullable");
  const options = expandType({ ...given, type: given.type ?? "integer" });
  const isSoleKey = key !== undefined && soleKey;
  const isUuid = options.type === "uuid" && !options.array && !options.conversion;
  const generated = given.generated ??
    (isSoleKey && (given.type === undefined || (isUuid && given.defaultValue === undefined)));

  const makesOwn = typeof given.defaultValue === "function";
  const definition = {
    ...options,
    generated: generated && !isUuid,
    defaultValue: makesOwn ? undefined : given.defaultValue,
  };
  const described = describeColumn(given.name ?? (naming ? snakeCase(property) : property), definition, refuse);
  // A view computes its decimals, so they are not in the form in which a column of that precision stores them.
  const computed = view && described.type === "decimal" ? { precision: undefined, scale: scaleOf(described) } : {};
  return Object.freeze({
    index,
    property,
    column: Object.freeze({ ...described, ...computed }),
    options,
    isKey: key !== undefined,
    role: column?.role,
    initial: makesOwn
      ? given.defaultValue as () => unknown
      : generated && isUuid
      ? () => crypto.randomUUID()
      : undefined,
  });
}

export function declaredFields(declarations: readonly Declaration[], model: string, options: ModelOptions): Field[] {
  const records = declarations.filter((item): item is ColumnRecord =>
    item.record === "column" || item.record === "key"
  );
  const soleKey = new Set(records.filter((item) => item.record === "key").map((item) => item.property)).size === 1;
  const byProperty = Map.groupBy(records, (item) => item.property);
  return [...byProperty.values()].map((own, index) => fieldOf(own, index, soleKey, model, options));
}
