/** Refuses an event that AWS would not send, such as one written by hand for a test invocation. */
import { ConfigError } from "../errors/errors.ts";
import { isPlainObject } from "../errors/hints.ts";

type Check = readonly [expected: string, test: (value: unknown) => boolean];

type Event = { readonly requestContext?: unknown };

const isScalar = (value: unknown): boolean => value === null || typeof value !== "object";
const isList = (value: unknown): boolean => Array.isArray(value) && value.every(isScalar);

const TEXT: Check = ["text", (value) => typeof value === "string"];
const TEXTS: Check = ["an object of texts", (value) => isPlainObject(value) && Object.values(value).every(isScalar)];
const LISTS: Check = [
  "an object of lists of texts",
  (value) => isPlainObject(value) && Object.values(value).every((list) => isList(list ?? [])),
];

const EVENT: Record<string, Check> = {
  path: TEXT,
  rawPath: TEXT,
  rawQueryString: TEXT,
  body: TEXT,
  headers: TEXTS,
  queryStringParameters: TEXTS,
  multiValueHeaders: LISTS,
  multiValueQueryStringParameters: LISTS,
  cookies: ["a list of texts", isList],
};

const CONTEXT: Record<string, Check> = { stage: TEXT, path: TEXT, domainName: TEXT };

const SOCKET_CONTEXT: Record<string, Check> = {
  eventType: TEXT,
  apiId: TEXT,
  requestTimeEpoch: ["a number", (value) => typeof value === "number"],
  // It becomes the key of a row, and a segment of a URL.
  connectionId: ["up to 128 characters of ASCII, not all dots", (value) => /^(?!\.+$)[ -~]{1,128}$/.test(`${value}`)],
};

function check(given: unknown, shape: Record<string, Check>, prefix: string): void {
  for (const [name, [expected, test]] of Object.entries(shape)) {
    const value = (given as Record<string, unknown> | null | undefined)?.[name];
    if (value === undefined || value === null || test(value)) continue;
    throw new ConfigError(`The event's ${prefix}${name} must be ${expected}, as it is in the events that AWS sends.`);
  }
}

/** Any field may be absent or null. */
export function checkEvent(event: Event): void {
  check(event, EVENT, "");
  check(event.requestContext, CONTEXT, "requestContext.");
}

/** Its `connectionId` is known to be text. */
export function checkSocketEvent(event: Event): void {
  checkEvent(event);
  check(event.requestContext, SOCKET_CONTEXT, "requestContext.");
}
