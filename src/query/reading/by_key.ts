/** Finds a row by its key. It is the most common query, so its statement is compiled once where it can be. */
import { chooseAdapter } from "../../database/choose_adapter.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { compile } from "../../sql/compiler.ts";
import type { Dialect } from "../../sql/dialect.ts";
import type { Select } from "../../sql/tree.ts";
import { hasKey, keyValues } from "../filters/keys.ts";
import type { Instance } from "../instances/row_state.ts";
import { hasMiddleware } from "../middleware.ts";
import { type Context, narrowed, specOf } from "../spec.ts";
import { loadRows } from "./loading.ts";
import { planSelect } from "./planner.ts";
import { builderOf } from "./row_builder.ts";

interface Lookup {
  readonly select: Select;
  readonly sql: string;
}

const lookups = new WeakMap<Dialect, WeakMap<ModelMeta, Lookup | null>>();

/** Null unless the key's values are all that the statement binds, and are bound as they are. */
function compileLookup(model: ModelMeta, dialect: Dialect, values: readonly unknown[]): Lookup | null {
  const isPlain = model.options.defaultScope === undefined &&
    model.key.every(({ column }) => !column.array && dialect.values.codec(column).bindsAsItIs);
  if (!isPlain) return null;
  const select = planSelect(narrowed(specOf(model), hasKey(model, values)));
  return { select, sql: compile(select, dialect).sql };
}

function lookupOf(model: ModelMeta, dialect: Dialect, values: readonly unknown[]): Lookup | null {
  const known = lookups.get(dialect)?.get(model);
  if (known !== undefined) return known;
  return lookups.getOrInsert(dialect, new WeakMap()).getOrInsert(model, compileLookup(model, dialect, values));
}

export function findByKey(model: ModelMeta, given: Context, key: unknown): Promise<Instance | null> {
  try {
    const params = keyValues(model, key);
    if (!params) return Promise.resolve(null);
    const adapter = given.adapter ?? chooseAdapter();
    const context = given.adapter ? given : { ...given, adapter };
    const identifying = adapter.database.identify();
    if (identifying) return identifying.then(() => findByKey(model, context, key));
    const { dialect } = adapter;
    // Rules and middleware may add other conditions each time.
    const lookup = !context.viewer && !hasMiddleware() && lookupOf(model, dialect, params);
    if (!lookup) return loadRows(narrowed(specOf(model, context), hasKey(model, params))).then(([row]) => row ?? null);
    return adapter.send(lookup.select, { sql: lookup.sql, params }, { replica: !context.primary })
      .then(({ rows }) => builderOf(dialect, model).build(rows, context)[0] ?? null);
  } catch (error) {
    return Promise.reject(error);
  }
}
