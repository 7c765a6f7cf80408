/** A query as clients send it. */

export const WIRE_TESTS = [
  "eq",
  "ne",
  "gt",
  "gte",
  "lt",
  "lte",
  "between",
  "in",
  "notIn",
  "isNull",
  "like",
  "ilike",
  "contains",
  "startsWith",
  "endsWith",
  "has",
] as const;

export type WireTest = typeof WIRE_TESTS[number];

/** Their operand is a pattern, and not a value of the column. */
export const PATTERN_TESTS: readonly string[] = ["like", "ilike", "contains", "startsWith", "endsWith"];

export const QUANTIFIERS = ["some", "every", "none"] as const;

/** Values are in their JSON forms: `{ where: { views: { gt: 10 } }, orderBy: [{ id: "DESC" }], limit: 20 }`. */
export interface WireQuery {
  readonly where?: Readonly<Record<string, unknown>> | null;
  /** What a person typed into a search box. The best match is first, unless there is an order. */
  readonly search?: string | null;
  /** Sorts by the distance of a vector field from `to`, before any `orderBy`. */
  readonly nearest?: {
    readonly field: string;
    readonly to: readonly number[];
    readonly metric?: "cosine" | "l2" | "innerProduct" | null;
  } | null;
  readonly orderBy?: readonly Readonly<Record<string, unknown>>[] | null;
  readonly limit?: number | null;
  readonly offset?: number | null;
}
