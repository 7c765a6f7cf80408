import { Adapter } from "../database/adapter.ts";
import { asAdapter, chooseAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter, Row } from "../database/contract.ts";
import { ConfigError, type ValidationIssue } from "../errors/errors.ts";
import { checkOptions } from "../errors/hints.ts";
import { LOAD_RELATION } from "../model/lazy_relation.ts";
import { metaOf } from "../model/metadata.ts";
import type { Changes } from "../model/hook_types.ts";
import type { AuthUser } from "../model/options.ts";
import type { JsonSchema, SchemaKind } from "../protocol/json_schema.ts";
import { decrement, increment, type skip } from "./filters/operators.ts";
import { assign, valuesFromJson } from "./instances/assign.ts";
import { type Instance, modelOf, Stateful, stateOf } from "./instances/row_state.ts";
import { toJson } from "./instances/to_json.ts";
import { type ModelWatcher, WATCH } from "./model_watcher.ts";
import type { Query } from "./query.ts";
import { loadLazily } from "./reading/lazy_loading.ts";
import { RelatedRows } from "./related_rows.ts";
import { Repository } from "./repository.ts";
import type {
  Constructor,
  FieldName,
  Filter,
  IS_MODEL,
  Key,
  NumericName,
  RelationName,
  Self,
  Target,
  ToManyName,
  Values,
} from "./types.ts";
import type { PlainOptions } from "./validation/plain_values.ts";
import { issuesWithNested } from "./validation/review.ts";
import { addTo, deleteInstance, reload, restamp } from "./writing/instance_writes.ts";
import { save, type WriteOptions } from "./writing/saving.ts";
import { isDirty, unsavedChanges } from "./writing/unsaved.ts";
import type { UpsertOptions } from "./writing/upserts.ts";

/** The options of `save`. */
export interface SaveOptions extends WriteOptions {
  /** The default is the instance's own, else the one that models use. */
  readonly adapter?: DatabaseAdapter;
}

function repository<M extends Constructor<BaseModel>>(
  model: M,
  adapter?: DatabaseAdapter,
): Repository<InstanceType<M>> {
  return new Repository(metaOf(model), adapter === undefined ? {} : { adapter: asAdapter(adapter) });
}

function open(row: object): Instance {
  return row as unknown as Instance;
}

function adapterOf(row: object, given?: DatabaseAdapter): Adapter {
  return chooseAdapter(given, stateOf(row).context.adapter);
}

/** The base class of every model. Wherever `adapter` is left out, the instance's own or the default one is used. */
export class BaseModel extends Stateful {
  /** @internal */
  declare readonly [IS_MODEL]: true;

  /** These statics, bound to one database. */
  static using<M extends Constructor<BaseModel>>(this: M, adapter: DatabaseAdapter): Repository<InstanceType<M>> {
    return repository(this, asAdapter(adapter));
  }

  /** These statics, under this user's access rules. `null` and `undefined` are anonymous. */
  static as<M extends Constructor<BaseModel>>(this: M, user: AuthUser | null | undefined): Repository<InstanceType<M>> {
    return repository(this).as(user);
  }

  /** A query of every row. */
  static query<M extends Constructor<BaseModel>>(this: M): Query<InstanceType<M>> {
    return repository(this).query();
  }

  /** A query of the rows that match. */
  static where<M extends Constructor<BaseModel>>(
    this: M,
    filter: NoInfer<Filter<InstanceType<M>> | typeof skip>,
  ): Query<InstanceType<M>> {
    return repository(this).where(filter);
  }

  /** The row with this key, or null. Text is read as the key's type, so `"7"` finds 7. */
  static async findById<M extends Constructor<BaseModel>>(
    this: M,
    key: NoInfer<Key<InstanceType<M>>>,
    adapter?: DatabaseAdapter,
  ): Promise<InstanceType<M> | null> {
    return await repository(this, adapter).findById(key);
  }

  /** Inserts a row, and any new rows nested in it. */
  static async create<M extends Constructor<BaseModel>>(
    this: M,
    values: NoInfer<Values<InstanceType<M>>>,
    options?: WriteOptions,
  ): Promise<InstanceType<M>> {
    return await repository(this).create(values, options);
  }

  /** Inserts any number of rows, all or none. */
  static async createMany<M extends Constructor<BaseModel>>(
    this: M,
    rows: readonly NoInfer<Values<InstanceType<M>>>[],
    options?: WriteOptions,
  ): Promise<InstanceType<M>[]> {
    return await repository(this).createMany(rows, options);
  }

  /** Inserts a row, or updates the one that has the same unique values, in one statement. */
  static async upsert<M extends Constructor<BaseModel>>(
    this: M,
    values: NoInfer<Values<InstanceType<M>>>,
    options?: NoInfer<UpsertOptions<InstanceType<M>>>,
  ): Promise<InstanceType<M>> {
    return await repository(this).upsert(values, options);
  }

  /** As `upsert`, for any number of rows, all or none. */
  static async upsertMany<M extends Constructor<BaseModel>>(
    this: M,
    rows: readonly NoInfer<Values<InstanceType<M>>>[],
    options?: NoInfer<UpsertOptions<InstanceType<M>>>,
  ): Promise<InstanceType<M>[]> {
    return await repository(this).upsertMany(rows, options);
  }

  /** Takes just these fields out of parsed JSON, converted and type-checked, for `create`, `assign` or `update`. */
  static pick<M extends Constructor<BaseModel>, Name extends FieldName<InstanceType<M>>>(
    this: M,
    input: unknown,
    fields: readonly Name[],
  ): Partial<Pick<InstanceType<M>, Name>> {
    const model = metaOf(this);
    return valuesFromJson(
      model,
      input,
      fields.map((name) => model.field(name, `Cannot pick ${model.name}'s`)),
    ) as Partial<Pick<InstanceType<M>, Name>>;
  }

  /** The JSON Schema (draft 2020-12) of a row as clients read it, of a new row's values, or of an update's. */
  static jsonSchema(this: Constructor<BaseModel>, kind?: SchemaKind): JsonSchema {
    return repository(this).jsonSchema(kind);
  }

  /** Checks parsed JSON, and gives its values converted. Throws a `ValidationError` with every problem. */
  static async validatePlain<M extends Constructor<BaseModel>>(
    this: M,
    input: unknown,
    options?: PlainOptions,
  ): Promise<Partial<Pick<InstanceType<M>, FieldName<InstanceType<M>>>>> {
    return await repository(this).validatePlain(input, options);
  }

  /** Has `sync` watch every model, or on a subclass that one. Awaiting it is optional: writes wait for it. */
  static initializeRealTimeSync(sync: ModelWatcher): Promise<void> {
    if (typeof sync?.[WATCH] !== "function") throw new ConfigError("initializeRealTimeSync takes a RealTimeSync.");
    return sync[WATCH](this === BaseModel ? undefined : this);
  }

  /** Inserts the row and fills in its key and defaults, or writes what has changed. Assigned relations go with it. */
  async save(adapter?: DatabaseAdapter | SaveOptions): Promise<void> {
    const options: SaveOptions = adapter instanceof Adapter || adapter === undefined
      ? { adapter }
      : adapter as SaveOptions;
    checkOptions("save", options, ["adapter", "validate"]);
    await save(open(this), adapterOf(this, options.adapter), options);
  }

  /** Deletes the row, softly if the model has `@DeletedAt`. */
  async delete(adapter?: DatabaseAdapter): Promise<void> {
    await deleteInstance(open(this), adapterOf(this, adapter), false);
  }

  /** Deletes the row for good. */
  async forceDelete(adapter?: DatabaseAdapter): Promise<void> {
    await deleteInstance(open(this), adapterOf(this, adapter), true);
  }

  /** Brings a soft-deleted row back. */
  async restore(adapter?: DatabaseAdapter): Promise<void> {
    await restamp(open(this), adapterOf(this, adapter), "restore");
  }

  /** Sets the `@UpdatedAt` field to now, and writes nothing else. */
  async touch(adapter?: DatabaseAdapter): Promise<void> {
    await restamp(open(this), adapterOf(this, adapter), "touch");
  }

  /** Reads the row again. Unsaved changes and loaded relations are dropped. */
  async reload(adapter?: DatabaseAdapter): Promise<void> {
    await reload(open(this), adapterOf(this, adapter));
  }

  /** Adds to the stored value atomically, and takes the result. */
  async increment<T>(
    this: Self<T>,
    field: NoInfer<NumericName<T>>,
    amount?: number | bigint | string,
  ): Promise<void> {
    await addTo(open(this), adapterOf(this), field, increment(amount));
  }

  /** Subtracts from the stored value atomically, and takes the result. */
  async decrement<T>(
    this: Self<T>,
    field: NoInfer<NumericName<T>>,
    amount?: number | bigint | string,
  ): Promise<void> {
    await addTo(open(this), adapterOf(this), field, decrement(amount));
  }

  /** Sets several properties. A name that the model does not have is an error. */
  assign<T>(this: Self<T>, values: NoInfer<Values<T>>): this {
    assign(open(this), values);
    return this as unknown as this;
  }

  /** Whether `save` has anything to write, or anything for this property. */
  isDirty<T>(this: Self<T>, property?: NoInfer<FieldName<T> | RelationName<T>>): boolean {
    return isDirty(open(this), property);
  }

  /** The stored and the new value of each field that `save` would write. */
  changes(): Changes {
    return unsavedChanges(open(this));
  }

  /** Every problem that would stop a save, without saving and without running hooks. */
  async validate(adapter?: DatabaseAdapter): Promise<ValidationIssue[]> {
    return await issuesWithNested(open(this), adapterOf(this, adapter));
  }

  /** Adds to, removes from and queries a to-many relation, without loading it. */
  related<T, Name extends ToManyName<T>>(this: Self<T>, relation: Name): RelatedRows<Target<T[Name]>> {
    const model = modelOf(this);
    return new RelatedRows(open(this), model.relation(relation, `Cannot use ${model.name}'s`));
  }

  /** The fields in their JSON forms, with computed getters and loaded relations. Hidden and forbidden columns are left out. */
  toJSON(): Row {
    return toJson(open(this));
  }

  /** @internal */
  [LOAD_RELATION](property: string): Promise<unknown> {
    return loadLazily(open(this), property);
  }
}
