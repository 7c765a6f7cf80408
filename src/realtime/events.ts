/** The events that are emitted, and those that bare clients get for changes. */
import { ConfigError } from "../errors/errors.ts";
import { checkOptions, messageOf, quoted } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import type { ModelMeta } from "../model/metadata.ts";
import { snakeCase } from "../model/naming.ts";
import type { AuthUser } from "../model/options.ts";
import type { SyncEvent } from "../protocol/events.ts";
import { hidesRows, mayRead, type Viewer } from "../query/access/access.ts";
import { jsonFor } from "../query/instances/to_json.ts";
import { toJsonForm } from "../sql/forms.ts";
import type { ModelChange } from "./bare_changes.ts";
import { isUserId } from "./connections.ts";

/** Narrows who gets an event. */
export interface EmitOptions {
  readonly to?: (user: AuthUser | null) => boolean;
  /** Only the users with these ids. Between servers, this is quicker than `to`. */
  readonly users?: readonly (string | number | bigint)[];
}

/**
 * Sends events of your own to the connected clients.
 * @internal
 */
export interface EventEmitter {
  /** Inside a transaction, the event waits for the commit. Access rules do not apply to it. */
  emit(event: SyncEvent, options?: EmitOptions): void;
}

const SUFFIXES = { insert: "CREATED", update: "UPDATED", delete: "DELETED", truncate: "TRUNCATED" };

export function eventTypes({ name }: ModelMeta): Record<ModelChange["op"], string> {
  const prefix = snakeCase(name).toUpperCase();
  return Object.fromEntries(
    Object.entries(SUFFIXES).map(([op, suffix]) => [op, `${prefix}_${suffix}`]),
  ) as typeof SUFFIXES;
}

function changeMessage(change: ModelChange, viewer: Viewer): string {
  const { model } = change;
  const type = eventTypes(model)[change.op];
  if (change.op === "truncate") return JSON.stringify({ type, payload: {} });
  try {
    // Where rows are hidden, one that was deleted must look like one that left the reader's rights.
    if (change.op !== "delete" || !hidesRows(model)) {
      // Through the row's own toJSON, so that what an override leaves out stays on the server.
      return jsonFor(viewer, () => JSON.stringify({ type, payload: change.row }));
    }
  } catch (error) {
    report(`${model.name}'s toJSON threw, so ${type} carries only the key.`, error);
  }
  const key = model.key.filter((field) => mayRead(field, viewer))
    .map(({ property, column }) => [property, toJsonForm(change.row[property], column)]);
  return JSON.stringify({ type, payload: Object.fromEntries(key) });
}

/** The messages of one batch. Each is encoded once for all the viewers who may read the same columns. */
export class ChangeMessages {
  readonly #columns = new Map<ModelMeta, Map<Viewer, string>>();
  readonly #texts = new Map<object, Map<string, string>>();

  of(change: ModelChange, viewer: Viewer): string {
    const { model, op } = change;
    const columns = this.#columns.getOrInsertComputed(model, () => new Map())
      .getOrInsertComputed(viewer, () => model.fields.map((field) => Number(mayRead(field, viewer))).join(""));
    return this.#texts.getOrInsertComputed("row" in change ? change.row : model, () => new Map())
      .getOrInsertComputed(`${op} ${columns}`, () => changeMessage(change, viewer));
  }
}

/** An event that is ready to be sent. */
export interface Emitted extends Pick<EmitOptions, "to"> {
  readonly json: string;
  readonly users?: readonly string[];
}

export function jsonOf(value: unknown, subject: string): string {
  try {
    return JSON.stringify(value, (_, item) => typeof item === "bigint" ? String(item) : item) ?? "null";
  } catch (error) {
    throw new ConfigError(`${subject} cannot be sent as JSON: ${messageOf(error).replace(/\.$/, "")}.`);
  }
}

/** Encoded at once, so that a mistake is the caller's error, and a later change to the payload is not sent. */
export function emitted(event: SyncEvent, options: EmitOptions): Emitted {
  checkOptions("emit", options, ["to", "users"]);
  const { to, users } = options;
  if (typeof event?.type !== "string" || event.type === "") {
    throw new ConfigError("emit takes an event: { type, payload }.");
  }
  if ("to" in options && typeof to !== "function") throw new ConfigError("emit's `to` is a function of the user.");
  if ("users" in options && !(Array.isArray(users) && users.every(isUserId))) {
    throw new ConfigError("emit's `users` is a list of users' ids.");
  }
  const json = jsonOf({ type: event.type, payload: event.payload ?? null }, `The payload of ${quoted(event.type)}`);
  return { json, to, users: users?.map(String) };
}

/** Fails closed: a promise or a thrown error keeps the event in. */
export function admits(to: EmitOptions["to"], user: AuthUser | null): boolean {
  try {
    const answer: unknown = to ? to(user) : true;
    if (!(answer instanceof Promise)) return Boolean(answer);
    answer.catch(() => {});
    throw new ConfigError("It must answer at once, not with a promise.");
  } catch (error) {
    report(`An event's \`to\` failed for one client, which does not get it. ${messageOf(error)}`);
    return false;
  }
}
