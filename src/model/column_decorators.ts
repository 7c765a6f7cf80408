import { ModelError } from "../errors/errors.ts";
import { checkOptions } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import { COLUMN_OPTIONS } from "../sql/column_definition.ts";
import { assertCalled, type ColumnRole, type GetterRecord, memberOf, record, recordedOn } from "./declarations.ts";
import type { ColumnOptions, ValueFor } from "./options.ts";

/**
 * A field decorator, standard or legacy, that compiles only on a field whose type agrees with `Value`.
 * @internal
 */
export interface FieldDecorator<Value> {
  <This, Field extends Value | null | undefined>(
    value: undefined,
    context: ClassFieldDecoratorContext<This, Field>,
  ): void;
  <Name extends string>(prototype: { readonly [Key in NoInfer<Name>]?: Value | null }, property: Name): void;
}

/**
 * A getter decorator, standard or legacy.
 * @internal
 */
export interface GetterDecorator<Value> {
  <This, Result extends Value | null>(getter: () => Result, context: ClassGetterDecoratorContext<This, Result>): void;
  <Result extends Value | null>(prototype: object, property: string, descriptor: TypedPropertyDescriptor<Result>): void;
}

/**
 * The options of a column whose type Rex decides.
 * @internal
 */
export type ManagedColumnOptions = Pick<
  ColumnOptions,
  "name" | "renamedFrom" | "index" | "hidden" | "description" | "native"
>;

const OPTIONS = [
  ...COLUMN_OPTIONS,
  "name",
  "unique",
  "index",
  "hidden",
  "readOnly",
  "access",
  "description",
  "renamedFrom",
];

function columnDecorator<Value>(
  name: string,
  given: ArrayLike<unknown>,
  options: Partial<ColumnOptions>,
  role?: ColumnRole,
): FieldDecorator<Value> {
  assertCalled(name, given);
  checkOptions(`@${name}`, options, OPTIONS, ModelError);
  if (options.access !== undefined) checkOptions(`@${name}'s access`, options.access, ["read", "write"], ModelError);
  if (typeof (options.renamedFrom ?? "") !== "string") {
    throw new ModelError(`@${name}'s renamedFrom is the earlier name of its column, as text.`);
  }
  return (target: unknown, key: unknown): void => {
    const { holder, property } = memberOf(name, "field", target, key);
    const kind = name === "PrimaryKey" ? "key" : "column";
    // Only a warning, since models that are declared so have tables already.
    if (recordedOn(holder).some((item) => item.record === kind && item.property === property)) {
      report(
        `The field "${property}" has two column decorators, and only the first, @${name}, counts. Keep one of them. ` +
          `@CreatedAt, @UpdatedAt, @DeletedAt and @Version take "name" and "native" themselves.`,
      );
    }
    record(holder, { record: kind, property, options, role });
  };
}

/** Makes a field a column. It is NOT NULL unless `nullable`. */
export function Column<const Options extends ColumnOptions>(options: Options): FieldDecorator<ValueFor<Options>> {
  if (options === undefined) throw new ModelError(`@Column needs a type, such as @Column({ type: "text" }).`);
  return columnDecorator("Column", arguments, options);
}

/** A generated integer key, unless it has a `type` or a `@Column` beside it. Several make a composite key. */
export function PrimaryKey<const Options extends Partial<ColumnOptions> = Record<never, never>>(
  options?: Options,
): FieldDecorator<ValueFor<Options, unknown>> {
  return columnDecorator("PrimaryKey", arguments, options ?? {});
}

const STAMP = { type: "timestamp", defaultValue: "CURRENT_TIMESTAMP", readOnly: true } as const;

/** When the row was inserted. */
export function CreatedAt(options: ManagedColumnOptions = {}): FieldDecorator<Date> {
  return columnDecorator("CreatedAt", arguments, { ...STAMP, ...options }, "createdAt");
}

/** When Rex last wrote the row. */
export function UpdatedAt(options: ManagedColumnOptions = {}): FieldDecorator<Date> {
  return columnDecorator("UpdatedAt", arguments, { ...STAMP, ...options }, "updatedAt");
}

/** Makes deletes soft: they set this column, and queries leave out the rows that have it. */
export function DeletedAt(options: ManagedColumnOptions = {}): FieldDecorator<Date> {
  return columnDecorator(
    "DeletedAt",
    arguments,
    { type: "timestamp", nullable: true, readOnly: true, ...options },
    "deletedAt",
  );
}

/** Counts writes. Saving or deleting a row that someone else has written since throws `StaleRecordError`. */
export function Version(options: ManagedColumnOptions = {}): FieldDecorator<number> {
  return columnDecorator(
    "Version",
    arguments,
    { type: "integer", defaultValue: 1, readOnly: true, ...options },
    "version",
  );
}

/** Adds a getter's value to `toJSON` and to GraphQL. */
export function Computed<const Options extends GetterRecord["options"]>(
  options: Options,
): GetterDecorator<ValueFor<Options>> {
  checkOptions("@Computed", options, ["type", "array", "dimensions", "nullable", "description"], ModelError);
  return (target: unknown, key: unknown): void => {
    const { holder, property } = memberOf("Computed", "getter", target, key);
    record(holder, { record: "getter", property, options });
  };
}
