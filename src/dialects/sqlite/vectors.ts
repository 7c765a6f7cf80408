/** Vectors are blobs of 32-bit floats, as sqlite-vec has them. Only a distance needs the extension. */
import type { DatabaseSync } from "node:sqlite";
import { detached } from "../../database/ambient.ts";
import { ConfigError } from "../../errors/errors.ts";
import { messageOf } from "../../errors/hints.ts";
import { PLAIN_CODECS, unreadable } from "../../sql/codecs.ts";
import type { Codec } from "../../sql/dialect.ts";
import { encoded, keyword, spell } from "../../sql/expressions.ts";
import { asFloat32, type Metric, METRICS, type Vectors } from "../../sql/vectors.ts";

/** sqlite-vec has no inner product. */
const DISTANCES: Record<Metric, string> = {
  cosine: "vec_distance_cosine",
  l2: "vec_distance_l2",
  innerProduct: "-rex_inner_product",
};

function encode(vector: readonly number[]): Uint8Array {
  return new Uint8Array(Float32Array.from(vector).buffer);
}

/** Another program may have written JSON, which sqlite-vec takes too. */
export function floatsOf(stored: unknown): ArrayLike<number> {
  if (!(stored instanceof Uint8Array)) return PLAIN_CODECS.vector.decode(stored as never) as number[];
  return stored.length % 4 === 0 ? new Float32Array(new Uint8Array(stored).buffer) : unreadable("a vector");
}

export const vectorCodec: Codec = { encode, decode: (stored: unknown) => Array.from(floatsOf(stored), asFloat32) };

export const vectors: Vectors = {
  distance(column, to, metric) {
    const measured = spell`${keyword(DISTANCES[metric])}(${column}, ${encoded(encode(to))})`;
    // The length of a tiny vector rounds to zero, which makes its cosine infinite.
    const bounded = metric === "cosine" ? spell`min(2.0, max(0.0, ${measured}))` : spell`min(1e308, ${measured})`;
    return spell`CASE WHEN ${column} IS NOT NULL THEN ${bounded} END`;
  },
};

/** There is no index of vectors. One whose condition no row meets records that a model asked for it. */
export function placeholderCondition(metric: Metric): string {
  return `'nearest' = '${metric}'`;
}

export function placeholderMetric(condition: string | undefined): Metric | undefined {
  return METRICS.find((metric) => placeholderCondition(metric) === condition);
}

/** A connection can take an extension only if it was opened for that, which itself needs the permission. */
export function mayLoadExtensions(): boolean {
  return Deno.permissions.querySync({ name: "ffi" }).state === "granted";
}

export function needsExtension(error: unknown): boolean {
  return /^no such function: vec_/.test(messageOf(error));
}

export async function loadExtension(db: DatabaseSync): Promise<void> {
  const needs = "A distance between vectors on SQLite needs the sqlite-vec extension";
  if (!mayLoadExtensions()) throw new ConfigError(`${needs}. Run with --allow-ffi and --allow-read, which load it.`);
  try {
    db.loadExtension((await detached(() => import("npm:sqlite-vec@^0.1.9"))).getLoadablePath());
  } catch (error) {
    throw new ConfigError(`${needs}, which did not load: ${messageOf(error)}`, { cause: error });
  }
}
