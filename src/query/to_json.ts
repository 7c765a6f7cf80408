import type { Row } from "../database/contract.ts";
import { isPlainObject } from "../errors/hints.ts";
import { LazyRelation } from "../model/lazy_relation.ts";
import type { ModelMeta } from "../model/metadata.ts";
import { toJsonForm } from "../sql/forms.ts";
import { clientsCanRead } from "./access.ts";
import { type Instance, modelOf, Stateful, stateOf } from "./row_state.ts";

/** The rows whose JSON is being made. A relation that leads back to one of them is left out. */
const ancestors = new Set<unknown>();

/** A plain row from an include that has `select`. */
function selectedToJson(model: ModelMeta, row: Instance): Row {
  return Object.fromEntries(
    Object.entries(row).flatMap(([name, value]) => {
      const [field, relation] = [model.findField(name), model.relations.get(name)];
      if (!field) return [[name, relation ? relatedToJson(relation.target, value) : value]];
      return clientsCanRead(field) ? [[name, toJsonForm(value, field.column)]] : [];
    }),
  );
}

function relatedToJson(model: ModelMeta, related: unknown): unknown {
  if (Array.isArray(related)) {
    return related.filter((item) => !ancestors.has(item)).map((item) => relatedToJson(model, item));
  }
  if (isPlainObject(related)) return selectedToJson(model, related);
  return related instanceof Stateful ? (related as Stateful & { toJSON(): unknown }).toJSON() : related;
}

export function toJson(row: Instance): Row {
  const { fields, getters, relations } = modelOf(row);
  const json: Row = {};
  for (const field of fields) {
    const value = row[field.property];
    if (value !== undefined && clientsCanRead(field)) json[field.property] = toJsonForm(value, field.column);
  }
  for (const { property, type } of getters) json[property] = toJsonForm(row[property] ?? null, type);
  for (const name of stateOf(row).counts ?? []) json[name] = row[name];
  ancestors.add(row);
  try {
    for (const { property, target } of relations.values()) {
      const related = row[property];
      // A null that only mirrors the foreign key would make the shape depend on the data.
      const loaded = related === null
        ? stateOf(row).linked?.has(property)
        : related !== undefined && !(related instanceof LazyRelation);
      if (loaded && !ancestors.has(related)) json[property] = relatedToJson(target, related);
    }
  } finally {
    ancestors.delete(row);
  }
  return json;
}
