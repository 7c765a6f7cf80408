/** A model's `search` option, resolved. */
import { ModelError } from "../errors/errors.ts";
import { checkOptions, isPlainObject, quoted } from "../errors/hints.ts";
import { type Field, refusing } from "./fields.ts";
import type { ModelMeta } from "./metadata.ts";

export interface ModelSearch {
  readonly weights: ReadonlyMap<Field, number>;
  readonly language?: string;
}

/** The letters have PostgreSQL's values. */
const LETTERS = new Map<unknown, number>([["A", 1], ["B", 0.4], ["C", 0.2], ["D", 0.1]]);

const resolved = new WeakMap<ModelMeta, ModelSearch>();

export function searchOf(model: ModelMeta): ModelSearch | undefined {
  const { search, view } = model.options;
  if (search === undefined) return undefined;
  return resolved.getOrInsertComputed(model, () => {
    const refuse = refusing(model.name);
    checkOptions(`The search of ${model.name}`, search, ["fields", "language"], ModelError);
    if (view) throw refuse("a view cannot have a search index. Put search on the model of its table");
    if (model.key.length === 0) throw refuse("search needs a @PrimaryKey");
    const given = isPlainObject(search.fields) ? Object.entries(search.fields) : [];
    if (given.length === 0) throw refuse("search needs fields with their weights, such as { title: 3, body: 1 }");
    const weights = given.map(([property, weight]): [Field, number] => {
      const field = model.field(property, `Cannot declare the search of ${model.name} on`);
      const number = LETTERS.get(weight) ?? weight;
      if (typeof number === "number" && number >= 1e-6 && number <= 1e6) return [field, number];
      throw refuse(
        `the weight of ${property} is a number from 0.000001 to 1000000, or "A" to "D", not ${quoted(weight)}`,
      );
    });
    return { weights: new Map(weights), language: search.language };
  });
}
