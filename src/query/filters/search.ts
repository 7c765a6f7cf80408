/** Narrows a query to the rows that match what a person typed, and ranks them. */
import { QueryError } from "../../errors/errors.ts";
import { kindOf } from "../../errors/hints.ts";
import type { Field } from "../../model/fields.ts";
import { type ModelSearch, searchOf } from "../../model/search.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { allOf, keyword, list, NEVER, spell, spelled } from "../../sql/expressions.ts";
import { type FullText, parseSearch, type Searched } from "../../sql/search.ts";
import type { Expr } from "../../sql/tree.ts";
import { mayRead, refusal } from "../access/access.ts";
import { inScope, type Scope } from "../access/scope.ts";
import { narrowed, type QuerySpec } from "../spec.ts";

/** A field of this many characters needs twice the hits of a very short one to count the same. */
const LENGTH_SCALE = keyword("200");

function fullTextOf({ search, name }: Dialect): FullText {
  if (search) return search;
  throw new QueryError(`Rex has no full-text search on ${name}. Filter with contains or ilike.`);
}

/** A field that the viewer may not read is left out, of the match and of the rank alike. */
function readable({ table, viewer }: Scope, { weights }: ModelSearch): Field[] {
  const fields = [...weights.keys()].filter((field) => mayRead(field, viewer));
  if (fields.length === 0) throw refusal("search", table);
  return fields;
}

function searched(scope: Scope, search: ModelSearch): Searched {
  const names = (fields: Iterable<Field>): string[] => Array.from(fields, ({ column }) => column.name);
  return {
    table: scope.table.table,
    alias: scope.alias,
    key: names(scope.table.key),
    indexed: names(search.weights.keys()),
    columns: names(readable(scope, search)),
    language: search.language,
  };
}

/**
 * Negated, so that the best comes first. Each field gives up to its weight: more for more hits, less for more text. A
 * rank depends on its row alone, so it tells nothing of rows that are hidden, and stays put in a cursor.
 */
function rank(scope: Scope, search: ModelSearch, words: readonly string[], dialect: Dialect): Expr {
  const on = searched(scope, search);
  const length = keyword(dialect.spelling.functions?.LENGTH ?? "LENGTH");
  const shares = readable(scope, search).map((field) => {
    const hits = fullTextOf(dialect).hits(on, field.column.name, words);
    const size = spell`(${LENGTH_SCALE} + COALESCE(${length}(${scope.column(field)}), 0))`;
    const weight = keyword(search.weights.get(field)!.toExponential());
    return spell`${weight} * (1 / (1 + ${hits} * ${LENGTH_SCALE} / ${size}) - 1)`;
  });
  return spell`(${list(shares, " + ")})`;
}

export function withSearch(spec: QuerySpec, text: unknown): QuerySpec {
  const search = searchOf(spec.model);
  if (!search) {
    throw new QueryError(
      `${spec.model.name} cannot be searched. Give it @Model({ search: { fields: { title: 1 } } }).`,
    );
  }
  if (typeof text !== "string") throw new QueryError(`search takes text, not ${kindOf(text)}.`);
  const { all, none } = parseSearch(text);
  const expr = inScope((scope) => {
    const on = searched(scope, search);
    if (all.length + none.length === 0) return NEVER;
    return spelled((dialect) =>
      allOf([
        all.length > 0 ? fullTextOf(dialect).matches(on, all) : undefined,
        none.length > 0 ? fullTextOf(dialect).lacks(on, none) : undefined,
      ])
    );
  });
  const matching = narrowed(spec, { kind: "raw", expr });
  const words = [...new Map(all.flat(2).map((word) => [word.toLowerCase(), word])).values()];
  if (words.length === 0) return { ...matching, ranks: spec.ranks ?? [] };
  const raw = inScope((scope) => spelled((dialect) => rank(scope, search, words, dialect)));
  return {
    ...matching,
    ranks: [...spec.ranks ?? [], { raw, descending: false, nullable: false, measure: ["search", words] }],
  };
}
