/** From a request's body to values, with everything that is wrong with its names and types in one error. */
import { isDeepStrictEqual } from "node:util";
import { StaleRecordError, ValidationError, type ValidationIssue } from "../errors/errors.ts";
import { isPlainObject, suggest } from "../errors/hints.ts";
import type { Field } from "../model/fields.ts";
import { mayRead, mayWrite } from "../query/access/access.ts";
import { valuesFromJson } from "../query/instances/assign.ts";
import { under } from "../query/validation/review.ts";
import type { Instance } from "../query/instances/row_state.ts";
import { rowJson } from "../realtime/engine/live_rows.ts";
import type { Amount } from "../serving/client_writes.ts";
import { accept } from "../sql/forms.ts";
import { versionOf } from "./etags.ts";
import type { Exchange } from "./exchange.ts";
import type { Resource } from "./resources.ts";

/** A body of many wrong rows would otherwise get an answer that is larger than itself. */
export const MAX_ISSUES = 100;

function isShown({ fields, model }: Resource, name: string): boolean {
  return [...fields, ...model.getters].some(({ property }) => property === name);
}

/** A hidden column is as unknown as one that does not exist. */
function complaintOf(resource: Resource, name: string, fields: readonly Field[]): string {
  if (isShown(resource, name)) return "is read-only";
  const relation = resource.relations.find(({ property }) => property === name);
  if (!relation) return `is not a field of ${resource.name}. ${suggest(name, fields.map(({ property }) => property))}`;
  const pointer = relation.hops[0].from.map(({ property }) => property).join(" and ");
  return `is a relation. ${relation.link === "own" ? `Set ${pointer}` : "Write its rows at their own path"}`;
}

function read(resource: Resource, input: unknown, fields: readonly Field[], issues: ValidationIssue[]): Instance {
  for (const path of isPlainObject(input) ? Object.keys(input) : []) {
    if (issues.length >= MAX_ISSUES) break;
    if (!fields.some(({ property }) => property === path)) {
      issues.push({ path, message: complaintOf(resource, path, fields) });
    }
  }
  try {
    return valuesFromJson(resource.model, input, fields);
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
    issues.push(...error.issues);
    return {};
  }
}

function assertNone({ name }: Resource, issues: readonly ValidationIssue[]): void {
  if (issues.length > 0) throw new ValidationError(name, issues);
}

/** The values of one new row, or of each in a list. */
export function newValues({ resource, body }: Exchange): Instance[] {
  const fields = resource.writable("create");
  const issues: ValidationIssue[] = [];
  const values = (Array.isArray(body) ? body : [body]).map((input, i) => {
    if (issues.length >= MAX_ISSUES) return {};
    const own: ValidationIssue[] = [];
    const row = read(resource, input, fields, own);
    issues.push(...under(Array.isArray(body) ? `${i}` : "", own));
    return row;
  });
  assertNone(resource, issues);
  return values;
}

/** In any of its spellings, as a path takes a key in any. */
function isStored(row: Instance, { property, column }: Field, values: Instance): boolean {
  return isDeepStrictEqual(accept(values[property], column), accept(row[property], column));
}

/** A copy of the body, less the key and the version. A client may send those back, and they are then checked. */
function changesIn(exchange: Exchange, row: Instance, issues: ValidationIssue[]): Instance {
  const { resource, body } = exchange;
  const { key, roles: { version } } = resource.model;
  const checked = version && versionOf(exchange, row) !== undefined ? [...key, version] : key;
  const given = valuesFromJson(resource.model, body, checked);
  for (const field of checked.filter((field) => Object.hasOwn(given, field.property) && !isStored(row, field, given))) {
    if (field.isKey) issues.push({ path: field.property, message: "differs from the key in the path" });
    else throw new StaleRecordError(`This ${resource.name} has changed since that ${field.property}. Read it again.`);
  }
  return Object.fromEntries(Object.entries(body as Instance).filter(([name]) => !Object.hasOwn(given, name)));
}

export interface Changes {
  readonly values: Instance;
  readonly amounts: readonly Amount[];
}

export function patchOf(exchange: Exchange, row: Instance): Changes {
  const { resource } = exchange;
  const issues: ValidationIssue[] = [];
  const input = changesIn(exchange, row, issues);
  const signs = new Map<Field, 1 | -1>();
  for (const field of resource.countable) {
    const given = input[field.property];
    if (!isPlainObject(given)) continue;
    const [verb, ...more] = Object.keys(given);
    if (more.length === 0 && (verb === "increment" || verb === "decrement") && given[verb] !== null) {
      signs.set(field, verb === "increment" ? 1 : -1);
      input[field.property] = given[verb];
    } else {
      issues.push({ path: field.property, message: `must be a value, { "increment": n } or { "decrement": n }` });
      delete input[field.property];
    }
  }
  const values = read(resource, input, resource.writable("update"), issues);
  assertNone(resource, issues);
  const amounts = [...signs].map(([field, sign]): Amount => [field, values[field.property], sign]);
  for (const { property } of signs.keys()) delete values[property];
  return { values, amounts };
}

/**
 * A row as it was read can be sent back: what is read-only is passed over, and so is a value that is as it was shown,
 * which the model's `toJSON` may have masked or added. `omitted` are the fields to reset. One that the caller cannot see
 * was not left out by choice.
 */
export function replacementOf(exchange: Exchange, row: Instance): { values: Instance; omitted: Field[] } {
  const { resource, run: { viewer } } = exchange;
  const fields = resource.writable("update");
  const shown = new Map(Object.entries(JSON.parse(rowJson(row, viewer)) ?? {}));
  const issues: ValidationIssue[] = [];
  const input = changesIn(exchange, row, issues);
  const given = Object.entries(input).filter(([name, value]) =>
    fields.some(({ property }) => property === name)
      ? !isDeepStrictEqual(value, shown.get(name))
      : !shown.has(name) && !isShown(resource, name)
  );
  const values = read(resource, Object.fromEntries(given), fields, issues);
  assertNone(resource, issues);
  const omitted: Field[] = [];
  for (const field of fields.filter((field) => shown.has(field.property) && mayRead(field, viewer))) {
    if (mayWrite(field, viewer)) {
      if (!Object.hasOwn(input, field.property)) omitted.push(field);
    } else if (Object.hasOwn(values, field.property) && isStored(row, field, values)) delete values[field.property];
  }
  return { values, omitted };
}
