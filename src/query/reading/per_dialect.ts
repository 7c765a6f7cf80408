import type { Dialect } from "../../sql/dialect.ts";

/** Makes something once for each model on each dialect. */
export function perDialect<Model extends object, Made extends object | null>(
  make: (dialect: Dialect, model: Model) => Made,
): (dialect: Dialect, model: Model) => Made {
  const made = new WeakMap<Dialect, WeakMap<Model, Made>>();
  return (dialect, model) => {
    const known = made.get(dialect)?.get(model);
    if (known !== undefined) return known;
    return made.getOrInsert(dialect, new WeakMap()).getOrInsert(model, make(dialect, model));
  };
}
