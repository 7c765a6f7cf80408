import type { Row } from "../../database/contract.ts";
import { isPlainObject } from "../../errors/hints.ts";
import type { Field } from "../../model/fields.ts";
import { LazyRelation } from "../../model/lazy_relation.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { toJsonForm } from "../../sql/forms.ts";
import { clientsCanRead, isForbidden, mayFollow, type Viewer } from "../access/access.ts";
import { forbiddenFields } from "../access/concealing.ts";
import { type Instance, modelOf, Stateful, stateOf } from "./row_state.ts";

/** The rows whose JSON is being made. A relation that leads back to one of them is left out. */
const ancestors = new Set<unknown>();

/** Whom the JSON is for. It is kept here because `toJSON` can be overridden, and takes no argument. */
let audience: { readonly viewer: Viewer; readonly unreadable?: ReadonlySet<unknown> } | undefined;

/** Has every `toJSON` inside `make` leave out what this viewer may not read, these related rows included. */
export function jsonFor<T>(viewer: Viewer | undefined, make: () => T, unreadable = audience?.unreadable): T {
  const outer = audience;
  audience = viewer && { viewer, unreadable };
  try {
    return make();
  } finally {
    audience = outer;
  }
}

function isShown(field: Field): boolean {
  return clientsCanRead(field) && !isForbidden(field, audience?.viewer);
}

/** A getter's value, or `undefined` if it looks at one of these fields, of which it would then tell. */
export function getterValue(row: Instance, property: string, forbidden: readonly Field[]): unknown {
  if (forbidden.length === 0) return row[property] ?? null;
  const barred = new Error("The getter read a forbidden column.");
  const saved = forbidden.map((field) =>
    [field.property, Object.getOwnPropertyDescriptor(row, field.property)] as const
  );
  let looked = false;
  const get = (): never => {
    looked = true;
    throw barred;
  };
  for (const [name] of saved) Object.defineProperty(row, name, { get, configurable: true });
  try {
    const value = row[property] ?? null;
    return looked ? undefined : value;
  } catch (error) {
    if (looked) return undefined;
    throw error;
  } finally {
    for (const [name, own] of saved) own ? Object.defineProperty(row, name, own) : delete row[name];
  }
}

/** A plain row from an include that has `select`. */
function selectedToJson(model: ModelMeta, row: Instance): Row {
  return Object.fromEntries(
    Object.entries(row).flatMap(([name, value]) => {
      const [field, relation] = [model.findField(name), model.relations.get(name)];
      if (!field) return [[name, relation ? relatedToJson(relation.target, value) : value]];
      return isShown(field) ? [[name, toJsonForm(value, field.column)]] : [];
    }),
  );
}

function relatedToJson(model: ModelMeta, related: unknown): unknown {
  if (Array.isArray(related)) {
    return related.filter((item) => !ancestors.has(item) && !audience?.unreadable?.has(item)).map((item) =>
      relatedToJson(model, item)
    );
  }
  if (audience?.unreadable?.has(related)) return null;
  if (isPlainObject(related)) return selectedToJson(model, related);
  return related instanceof Stateful ? (related as Stateful & { toJSON(): unknown }).toJSON() : related;
}

export function toJson(
  row: Instance,
  viewer: Viewer | undefined = audience?.viewer ?? stateOf(row).context.viewer,
): Row {
  if (viewer !== audience?.viewer) return jsonFor(viewer, () => toJson(row, viewer));
  const model = modelOf(row);
  const { fields, getters, relations } = model;
  const forbidden = forbiddenFields(model, viewer);
  const json: Row = {};
  for (const field of fields) {
    const value = row[field.property];
    if (value !== undefined && clientsCanRead(field) && !forbidden.includes(field)) {
      json[field.property] = toJsonForm(value, field.column);
    }
  }
  for (const { property, type } of getters) {
    const value = getterValue(row, property, forbidden);
    if (value !== undefined) json[property] = toJsonForm(value, type);
  }
  for (const name of stateOf(row).counts ?? []) json[name] = row[name];
  ancestors.add(row);
  try {
    for (const relation of relations.values()) {
      const { property, target } = relation;
      const related = row[property];
      // A null that only mirrors the foreign key would make the shape depend on the data.
      const loaded = related === null
        ? stateOf(row).linked?.has(property)
        : related !== undefined && !(related instanceof LazyRelation);
      if (loaded && !ancestors.has(related) && mayFollow(relation, viewer)) {
        json[property] = relatedToJson(target, related);
      }
    }
  } finally {
    ancestors.delete(row);
  }
  return json;
}
