/** What a model's `access` gives one user. `Scope` puts the answers into SQL, and `write_guard.ts` around writes. */
import { AccessDeniedError, QueryError } from "../../errors/errors.ts";
import { kindOf, messageOf } from "../../errors/hints.ts";
import { report } from "../../errors/report.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta, TableMeta } from "../../model/metadata.ts";
import type { AccessRule, AccessRules, AuthUser } from "../../model/options.ts";
import type { Relation } from "../../model/relations.ts";
import { type Condition, parseFilter } from "../filters/conditions.ts";
import { mistakeIn } from "./rule_mistakes.ts";

/** On whose behalf a query runs: a client of the generated APIs, or the user of `.as(user)`. */
export interface Viewer {
  readonly user: AuthUser | null;
  /** The request counts as local development, where a model with no `access` is open. */
  readonly local: boolean;
  /** Where these are given, each read rule is asked once and its answer stands. */
  readonly verdicts?: { readonly columns: Map<Field, boolean>; readonly rows?: Map<TableMeta, Verdict> };
}

export type Action = keyof AccessRules;

/** Every row, no row, or the rows that match. */
export type Verdict = boolean | Condition;

export function hasRules({ options, fields }: TableMeta): boolean {
  return (options.access !== undefined && options.access !== "public") || fields.some((field) => field.options.access);
}

/** Whether some user may be unable to read some row. */
export function hidesRows({ options: { access } }: TableMeta): boolean {
  return typeof access === "object" && access.read !== true;
}

/** Why a model is closed to everyone but server code, if it is. */
export function denial(model: TableMeta, viewer: Viewer): string | undefined {
  if (model.options.access !== undefined || viewer.local) return undefined;
  return `${model.name} declares no \`access\`, so it is served in local development only: on loopback, with no ` +
    `\`authenticate\`, and while no model has rules. Give it rules, or to open it to everyone, write @Model({ access: "public" }).`;
}

export function assertAccess(model: TableMeta, viewer: Viewer | undefined): void {
  const reason = viewer && denial(model, viewer);
  if (reason) throw new AccessDeniedError(reason);
}

export function assertWritable({ name, options }: TableMeta, action: string): void {
  if (!options.view) return;
  throw new QueryError(`Cannot ${action} ${name}: it is a view, so it is read-only. Write to the tables behind it.`);
}

const logged = new WeakMap<object, Set<string>>();
/** A rule's error may quote the user, and so differ every time. */
const MOST_LOGGED = 20;

/** Asks a rule. One that makes a mistake denies, and the operator hears of each mistake once. */
function ask(
  owner: object,
  name: () => string,
  rule: AccessRule,
  user: AuthUser | null,
  read: (answer: object) => Verdict,
): Verdict {
  let mistake: string;
  try {
    const answer = typeof rule === "function" ? rule(user) : rule;
    if (answer === true || answer === false || answer === null) return answer === true;
    if (answer instanceof Promise) {
      answer.catch(() => {});
      mistake =
        "returned a promise. A rule cannot be async: look up what it needs in authenticate, or filter through a relation";
    } else if (typeof answer === "object") return read(answer);
    else mistake = `returned ${kindOf(answer)}. Make it true or false, as in user?.isAdmin === true`;
  } catch (error) {
    const hint = error instanceof TypeError && user === null
      ? ". The user is null when nobody is signed in: write user && …"
      : "";
    mistake = `failed: ${messageOf(error).replace(/\.$/, "")}${hint}`;
  }
  const [text, known] = [`${name()} ${mistake}. Access is denied.`, logged.getOrInsertComputed(owner, () => new Set())];
  if (!known.has(text) && known.size < MOST_LOGGED) report(text);
  if (known.size < MOST_LOGGED) known.add(text);
  return false;
}

/** Throws for a model that has no `access` and is closed. */
export function ruleFor(table: TableMeta, action: Action, viewer: Viewer | undefined): Verdict {
  const kept = action === "read" ? viewer?.verdicts?.rows : undefined;
  return kept?.getOrInsertComputed(table, () => rowRule(table, action, viewer)) ?? rowRule(table, action, viewer);
}

function rowRule(table: TableMeta, action: Action, viewer: Viewer | undefined): Verdict {
  const { access } = table.options;
  assertAccess(table, viewer);
  if (!viewer || access === undefined || access === "public") return true;
  return ask(table, () => `The ${action} rule of ${table.name}`, access[action] ?? false, viewer.user, (filter) => {
    const mistake = mistakeIn(table as ModelMeta, filter);
    if (mistake) throw new QueryError(mistake);
    return { kind: "rule", operand: parseFilter(table as ModelMeta, filter, true)! };
  });
}

function columnRule(field: Field, action: "read" | "write", viewer: Viewer | undefined): boolean {
  const { access } = field.options;
  // Whoever may not read a value may not overwrite it either, unless that is said.
  const rule = access?.[action] ?? access?.read;
  if (!viewer || rule === undefined) return true;
  return ask(field, () => `The ${action} rule of the column ${field.property}`, rule, viewer.user, () => {
    throw new QueryError("it returned an object, and a column's rule gives only true or false");
  }) === true;
}

/** Whether the column exists for clients at all. */
export function clientsCanRead({ options }: Field): boolean {
  return !options.hidden;
}

export function clientsCanWrite({ options, column }: Field): boolean {
  return !options.hidden && !options.readOnly && !column.identity && !column.computed && !options.generated;
}

/** Whether a client's input may hold the field. A key says which row to update, so it is not among the changes. */
export function isInput(field: Field, operation: "create" | "update"): boolean {
  return clientsCanWrite(field) && (operation === "create" || !field.isKey);
}

/** A hidden key would show in the key at its other end. */
export function clientsCanFollow({ hops }: Relation): boolean {
  return hops.every(({ from, to }) => from.every((field, i) => clientsCanRead(field) === clientsCanRead(to[i])));
}

export function isForbidden(field: Field, viewer: Viewer | undefined): boolean {
  if (!field.options.access) return false;
  const kept = viewer?.verdicts?.columns;
  return !(kept?.getOrInsertComputed(field, () => columnRule(field, "read", viewer)) ??
    columnRule(field, "read", viewer));
}

export function mayRead(field: Field, viewer: Viewer | undefined): boolean {
  return !viewer || (clientsCanRead(field) && !isForbidden(field, viewer));
}

export function mayWrite(field: Field, viewer: Viewer | undefined): boolean {
  return columnRule(field, "write", viewer);
}

export function keyFieldsOf({ hops }: Relation): Field[] {
  return hops.flatMap(({ from, to }) => [...from, ...to]);
}

export function mayFollow(relation: Relation, viewer: Viewer | undefined): boolean {
  const isClosed = (field: Field): boolean => isForbidden(field, viewer);
  return !viewer || !relation.hops.some(({ from, to }) => from.some(isClosed) || to.some(isClosed));
}

export function refusal(action: string, model: TableMeta, property?: string): AccessDeniedError {
  return new AccessDeniedError(
    `You may not ${action} ${property ? `${model.name}.${property}` : `this ${model.name}`}.`,
  );
}

export function assertMayRead(model: TableMeta, field: Field, viewer: Viewer | undefined): void {
  if (!mayRead(field, viewer)) throw refusal("read", model, field.property);
}

export function assertMayFollow(relation: Relation, viewer: Viewer | undefined): void {
  if (!mayFollow(relation, viewer)) throw refusal("read", relation.model, relation.property);
}

/** For a value that a user gives by name. */
export function assertMayGive(model: TableMeta, field: Field, viewer: Viewer | undefined): void {
  if (!viewer || (clientsCanWrite(field) && mayWrite(field, viewer))) return;
  throw refusal("write", model, field.property);
}

/** What is computed from a stored value tells of that value, and a key that is computed could point anywhere. */
export function assertMayAdd(model: TableMeta, field: Field, viewer: Viewer | undefined): void {
  assertMayGive(model, field, viewer);
  assertMayRead(model, field, viewer);
  if (viewer && model.foreignKeys.some(({ fields }) => fields.includes(field))) {
    throw refusal("compute", model, field.property);
  }
}
