/** Vectors, by the pgvector extension. */
import { ConfigError } from "../../errors/errors.ts";
import { encoded, keyword, spell } from "../../sql/expressions.ts";
import type { Expr } from "../../sql/tree.ts";
import type { Metric, Vectors } from "../../sql/vectors.ts";

const OPERATORS: Record<Metric, string> = { cosine: "<=>", l2: "<->", innerProduct: "<#>" };

export const OPERATOR_CLASSES: Readonly<Record<Metric, string>> = {
  cosine: "vector_cosine_ops",
  l2: "vector_l2_ops",
  innerProduct: "vector_ip_ops",
};

export const INSTALL_PGVECTOR = "Install pgvector on the server, and run CREATE EXTENSION vector as a superuser";

/** The least and the most candidates that a scan keeps. The most is pgvector's own limit. */
const CANDIDATES = [100, 1000];

function order(column: Expr, to: readonly number[], metric: Metric): Expr {
  return spell`(${column} ${keyword(OPERATORS[metric])} ${encoded(JSON.stringify(to))}::vector)`;
}

export const vectors: Vectors = {
  distance: (column, to, metric) =>
    metric === "cosine"
      ? spell`NULLIF(${order(column, to, metric)}, 'NaN')`
      : spell`GREATEST(-1e308, LEAST(1e308, ${order(column, to, metric)}))`,

  async setUp(run) {
    const [found] = await run(spell`SELECT installed_version FROM pg_available_extensions WHERE name = 'vector'`);
    if (found) return found[0] === null ? [spell`CREATE EXTENSION IF NOT EXISTS vector`] : [];
    throw new ConfigError(
      `A vector column needs the pgvector extension, which this server lacks. ${INSTALL_PGVECTOR}.`,
    );
  },

  index: {
    order,
    // As a subquery it runs before the scan does, and needs no session, so it also works through a pooler.
    reach(rows) {
      const candidates = Math.min(Math.max(rows * 2, CANDIDATES[0]), CANDIDATES[1]);
      return keyword(`(SELECT concat(set_config('hnsw.ef_search',
          GREATEST(NULLIF(current_setting('hnsw.ef_search', true), '')::int, ${candidates})::text, true),
        CASE current_setting('hnsw.iterative_scan', true)
          WHEN 'off' THEN set_config('hnsw.iterative_scan', 'strict_order', true) END)) IS NOT NULL`);
    },
  },
};
