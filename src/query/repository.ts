import { asAdapter } from "../database/choose_adapter.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { QueryError } from "../errors/errors.ts";
import { checkOptions, kindOf } from "../errors/hints.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { AuthUser } from "../model/options.ts";
import type { JsonSchema, SchemaKind } from "../protocol/json_schema.ts";
import type { BaseModel } from "./base_model.ts";
import type { skip } from "./filters/operators.ts";
import { build } from "./instances/assign.ts";
import type { Instance } from "./instances/row_state.ts";
import { Query } from "./query.ts";
import { findByKey } from "./reading/by_key.ts";
import { type Context, settled, specOf } from "./spec.ts";
import type { FieldName, Filter, Key, Values } from "./types.ts";
import { modelSchema } from "./validation/json_schema.ts";
import { type PlainOptions, validatePlain } from "./validation/plain_values.ts";
import { createAll, type WriteOptions } from "./writing/saving.ts";
import { upsertAll, type UpsertOptions } from "./writing/upserts.ts";

function listOf(rows: unknown, method: string): Instance[] {
  if (Array.isArray(rows)) return rows;
  throw new QueryError(`${method} takes a list of rows, not ${kindOf(rows)}.`);
}

/** A model's statics, bound to one database or one user. `Model.using(adapter)` and `Model.as(user)` make one. */
export class Repository<T> {
  readonly #model: ModelMeta;
  readonly #context: Context;

  /** @internal */
  constructor(model: ModelMeta, context: Context) {
    this.#model = model;
    this.#context = context;
  }

  /** The same, under this user's access rules. `null` and `undefined` are anonymous. */
  as(user: AuthUser | null | undefined): Repository<T> {
    if (user instanceof Promise || (user !== undefined && typeof user !== "object")) {
      throw new QueryError(`as takes the user that rules get, or null, not ${kindOf(user)}.`);
    }
    return new Repository(this.#model, { ...this.#context, viewer: { user: user ?? null, local: false } });
  }

  /** The same, on this database. */
  using(adapter: DatabaseAdapter): Repository<T> {
    return new Repository(this.#model, { ...this.#context, adapter: asAdapter(adapter) });
  }

  /** A query of every row. */
  query(): Query<T> {
    return new Query(specOf(this.#model, this.#context));
  }

  /** A query of the rows that match. */
  where(filter: Filter<T> | typeof skip): Query<T> {
    return this.query().where(filter);
  }

  /** The row with this key, or null. Text is read as the key's type, so `"7"` finds 7. */
  findById(key: Key<T>): Promise<T | null> {
    return findByKey(this.#model, this.#context, key) as Promise<T | null>;
  }

  /** Inserts a row, and any new rows nested in it, through the instance's own `save`. */
  async create(values: Values<T>, options?: WriteOptions): Promise<T> {
    const context = settled(this.#context);
    const row = build(this.#model, values, context) as unknown as BaseModel;
    await row.save(options ? { ...options, adapter: context.adapter } : context.adapter);
    return row as T;
  }

  /** Inserts any number of rows, all or none, in as few statements as the database allows. */
  async createMany(rows: readonly Values<T>[], options: WriteOptions = {}): Promise<T[]> {
    checkOptions("createMany", options, ["validate"], QueryError);
    const context = settled(this.#context);
    const built = Array.from(listOf(rows, "createMany"), (values) => build(this.#model, values, context));
    await createAll(this.#model, built, context.adapter, options);
    return built.slice() as T[];
  }

  /** Inserts a row, or updates the one that has the same unique values, in one statement. */
  async upsert(values: Values<T>, options: UpsertOptions<T> = {}): Promise<T> {
    return (await upsertAll(this.#model, [values], this.#context, options as UpsertOptions<Instance>, false))[0] as T;
  }

  /** As `upsert`, for any number of rows, all or none. */
  async upsertMany(rows: readonly Values<T>[], options: UpsertOptions<T> = {}): Promise<T[]> {
    const given = listOf(rows, "upsertMany");
    return (await upsertAll(this.#model, given, this.#context, options as UpsertOptions<Instance>, true))
      .slice() as T[];
  }

  /** The JSON Schema of a row, a new row's values or an update's. A user's has only the columns open to that user. */
  jsonSchema(kind: SchemaKind = "row"): JsonSchema {
    return modelSchema(this.#model, kind, this.#context.viewer);
  }

  /** Checks parsed JSON, and gives its values converted. Throws a `ValidationError` with every problem. */
  async validatePlain(input: unknown, options: PlainOptions = {}): Promise<Partial<Pick<T, FieldName<T>>>> {
    return await validatePlain(this.#model, input, this.#context, options) as Partial<Pick<T, FieldName<T>>>;
  }
}
