/** Vectors: their values, their distances, and what a dialect has to say about them. */
import { ConfigError } from "../errors/errors.ts";
import type { Dialect, Run } from "./dialect.ts";
import type { Expr, Fragment } from "./tree.ts";

export const METRICS = ["cosine", "l2", "innerProduct"] as const;

/**
 * How the distance between two vectors is measured.
 * @internal
 */
export type Metric = typeof METRICS[number];

/** The limits are pgvector's, the narrower. */
export const MAX_DIMENSIONS = 16_000;
export const MAX_INDEXED_DIMENSIONS = 2000;

export interface Vectors {
  /**
   * Less is nearer, so an inner product is negated. NULL where there is none, and never infinite, which no cursor could
   * hold. No index can serve it.
   */
  distance(column: Expr, to: readonly number[], metric: Metric): Expr;
  /** The statements that let the database hold vectors. Throws if nothing can. */
  setUp?(run: Run): Promise<Fragment[]>;
  /** Present where an index finds near rows, though maybe not all of them. */
  readonly index?: {
    order(column: Expr, to: readonly number[], metric: Metric): Expr;
    /** A condition that always holds, and readies the scan to give this many rows. */
    reach(rows: number): Expr;
  };
}

export function vectorsOf({ vectors, name }: Dialect): Vectors {
  if (vectors) return vectors;
  throw new ConfigError(
    `Rex has no vectors on ${name}. Use PostgreSQL with pgvector, or SQLite. ` +
      `To store the numbers without searching them, declare the column as { type: "float", array: true }.`,
  );
}

/** The shortest number that is the same 32-bit float, so that 0.1 is read back as 0.1. */
export function asFloat32(number: number): number {
  const rounded = Math.fround(number);
  for (let digits = 6; digits < 9; digits++) {
    const short = Number(rounded.toPrecision(digits));
    if (Math.fround(short) === rounded) return short + 0;
  }
  return Number(rounded.toPrecision(9));
}

export function innerProduct(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** What the databases sort by. A vector of zeros has no direction, and so no cosine distance. */
export function distanceBetween(a: readonly number[], b: readonly number[], metric: Metric): number | null {
  if (metric === "innerProduct") return 0 - innerProduct(a, b);
  if (metric === "l2") return Math.sqrt(a.reduce((sum, item, i) => sum + (item - b[i]) ** 2, 0));
  const lengths = Math.sqrt(innerProduct(a, a) * innerProduct(b, b));
  return lengths === 0 ? null : Math.min(2, Math.max(0, 1 - innerProduct(a, b) / lengths));
}
