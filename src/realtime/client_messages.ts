/** Checks the shape of what a `rex.v1` client sends. The engine checks queries. */
import { isPlainObject, quoted } from "../errors/hints.ts";
import type { ClientMessage } from "../protocol/sync.ts";
import { limitPassed } from "../serving/json_limits.ts";
import { isName, MAX_NAME_LENGTH } from "./channel_rules.ts";

/** Deeper JSON could overflow the stack of whatever walks it, here or in another client. */
const MAX_NESTING = 64;

type Check = readonly [expected: string, test: (value: unknown) => boolean];

const ID: Check = ["a whole number", Number.isSafeInteger];
const NAME: Check = [`text of 1 to ${MAX_NAME_LENGTH} characters`, isName];
const TEXT: Check = ["text or null", (value) => typeof (value ?? "") === "string"];
const OBJECT: Check = ["an object", (value) => isPlainObject(value ?? {})];
const JSON_VALUE: Check = ["JSON", () => true];

const SHAPES: Record<ClientMessage["type"], Record<string, Check>> = {
  auth: { token: TEXT },
  live: { id: ID, model: NAME, query: OBJECT },
  changes: { id: ID, model: NAME, where: OBJECT, after: TEXT, rights: TEXT },
  join: { id: ID, channel: NAME, state: JSON_VALUE },
  publish: { id: ID, channel: NAME, message: JSON_VALUE },
  call: { id: ID, name: NAME, payload: JSON_VALUE },
  stop: { id: ID },
  ping: {},
  frame: { n: ID },
};

/** The frame's messages, still unchecked, or undefined if it is no list. */
export function messagesIn(frame: string): unknown[] | undefined {
  try {
    const messages = JSON.parse(frame);
    return Array.isArray(messages) ? messages : undefined;
  } catch {
    return undefined;
  }
}

export function mistakeIn(message: unknown): string | undefined {
  if (!isPlainObject(message)) return "A message must be an object with a type.";
  const { type, ...given } = message;
  if (typeof type !== "string" || !Object.hasOwn(SHAPES, type)) {
    return `A message's type is one of ${Object.keys(SHAPES).join(", ")}, and not ${quoted(type)}.`;
  }
  const shape = SHAPES[type as ClientMessage["type"]];
  // A mistyped `where` or `after` would otherwise give the wrong changes in silence.
  const unknown = Object.keys(given).find((name) => !Object.hasOwn(shape, name));
  if (unknown !== undefined) return `A ${type} message has no ${quoted(unknown)}.`;
  for (const [name, [expected, test]] of Object.entries(shape)) {
    if (!test(given[name])) return `The "${name}" of a ${type} message must be ${expected}.`;
  }
  if (limitPassed([message], { maxNesting: MAX_NESTING, maxValues: Infinity })) {
    return `A message may nest ${MAX_NESTING} levels deep.`;
  }
}
