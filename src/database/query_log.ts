/** The query log: one line on stderr for each statement, or for each slow one. */
import { messageOf } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import type { Dialect } from "../sql/dialect.ts";
import type { ResolvedConfig } from "./config.ts";
import type { Request } from "./database.ts";
import { failureWithoutValues, shortened, withoutLiterals } from "./statement_text.ts";

export type Outcome = { readonly rowCount: number } | { readonly error: unknown };

export type QueryLog = (request: Request, dialect: Dialect, durationMs: number, outcome: Outcome) => void;

const MOST_VALUES = 50;
const LONGEST_VALUE = 200;

/** Line breaks, terminal escapes and the marks that reorder text would let a value pass for another line. */
function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, (character) => {
    return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

/** The log must not fail the statement, whatever it was given. */
function shownObject(value: object): string {
  try {
    return shortened(JSON.stringify(value), LONGEST_VALUE);
  } catch {
    return "<object>";
  }
}

function shownValue(value: unknown): string {
  if (value instanceof Uint8Array) return `<${value.length} bytes>`;
  if (Array.isArray(value)) return shownList(value);
  if (value instanceof Date) return JSON.stringify(value);
  if (typeof value === "object" && value !== null) return shownObject(value);
  return typeof value === "string" ? JSON.stringify(shortened(value, LONGEST_VALUE)) : String(value);
}

function shownList(values: readonly unknown[]): string {
  const more = values.length > MOST_VALUES ? [`and ${values.length - MOST_VALUES} more`] : [];
  return `[${[...values.slice(0, MOST_VALUES).map(shownValue), ...more].join(", ")}]`;
}

/** Undefined if the config asks for no log. */
export function queryLog({ logQueries, logValues, slowQueryThreshold }: ResolvedConfig): QueryLog | undefined {
  if (!logQueries && slowQueryThreshold === undefined) return undefined;
  return ({ sql, params, background }, dialect, durationMs, outcome) => {
    const isSlow = durationMs >= (slowQueryThreshold ?? Infinity);
    if (!isSlow && (background || !logQueries)) return;
    const text = logValues ? shortened(sql).trim().replace(/\s*\n\s*/g, " ") : withoutLiterals(sql, dialect);
    const kind = `${isSlow ? "SLOW " : ""}${background ? "background " : ""}query`;
    const result = "error" in outcome ? "failed" : `${outcome.rowCount} row${outcome.rowCount === 1 ? "" : "s"}`;
    const notes = [
      ...logValues && params.length > 0 ? [shownList(params)] : [],
      ..."error" in outcome ? [logValues ? messageOf(outcome.error) : failureWithoutValues(outcome.error, text)] : [],
    ];
    report(printable([`${kind} ${durationMs.toFixed(1)} ms, ${result}: ${text}`, ...notes].join(" -- ")));
  };
}
