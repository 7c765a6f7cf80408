import { ConfigError, type OrmError } from "./errors.ts";

function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const row = rows[i] = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) {
        row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
      }
    }
  }
  return rows[a.length][b.length];
}

/** The sentence that ends an error about an unknown name: the nearest known one, or else the choices. */
export function suggest(name: string, known: Iterable<string>): string {
  const choices = [...known];
  const typed = name.slice(0, 64).toLowerCase();
  const [nearest] = choices
    .map((choice) => ({ choice, distance: editDistance(typed, choice.toLowerCase()) }))
    .filter(({ choice, distance }) =>
      distance <= Math.max(1, Math.floor(typed.length / 3)) ||
      (typed.length > 3 && choice.toLowerCase().startsWith(typed))
    )
    .sort((a, b) => a.distance - b.distance);
  if (nearest) return `Did you mean "${nearest.choice}"?`;
  if (choices.length === 0) return "There are none to choose from.";
  return `Choose from: ${choices.slice(0, 30).join(", ")}${choices.length > 30 ? ", …" : ""}.`;
}

/** Quotes a name from outside for a message, cut to a readable length. */
export function quoted(name: unknown): string {
  if (typeof name !== "string") return kindOf(name);
  return JSON.stringify(name.length > 80 ? `${name.slice(0, 80)}…` : name);
}

/** Says what sort of thing a value is without showing it, since it may be a secret. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return "an array";
  if (value instanceof Date) return "a Date";
  if (value instanceof Promise) return "a promise (is an await missing?)";
  return typeof value === "object" ? "an object" : `a ${typeof value}`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** Refuses a mistyped option, which would otherwise be ignored in silence. */
export function checkOptions(
  subject: string,
  options: unknown,
  known: readonly string[],
  Failure: new (message: string) => OrmError = ConfigError,
): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    const inSentence = subject.replace(/^(An?|The) /, (article) => article.toLowerCase());
    throw new Failure(`The options of ${inSentence} must be an object, not ${kindOf(options)}.`);
  }
  for (const name of Object.keys(options)) {
    if (!known.includes(name)) throw new Failure(`${subject} has no option ${quoted(name)}. ${suggest(name, known)}`);
  }
}
