import type { Row } from "../database/contract.ts";
import { LazyRelation } from "../model/lazy_relation.ts";
import { toJsonForm } from "../sql/forms.ts";
import { clientsCanRead } from "./access.ts";
import { type Instance, modelOf, Stateful, stateOf } from "./row_state.ts";

/** The rows whose JSON is being made. A relation that leads back to one of them is left out. */
const ancestors = new Set<unknown>();

function relatedToJson(related: unknown): unknown {
  if (Array.isArray(related)) return related.filter((item) => !ancestors.has(item)).map(relatedToJson);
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
    for (const property of relations.keys()) {
      const related = row[property];
      // A null that only mirrors the foreign key would make the shape depend on the data.
      const loaded = related === null
        ? stateOf(row).linked?.has(property)
        : related !== undefined && !(related instanceof LazyRelation);
      if (loaded && !ancestors.has(related)) json[property] = relatedToJson(related);
    }
  } finally {
    ancestors.delete(row);
  }
  return json;
}
