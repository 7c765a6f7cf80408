import { QueryError } from "../errors/errors.ts";
import { checkUntyped } from "./codecs.ts";
import { type CompiledStatement, withinParameterLimit } from "./compiler.ts";
import type { Dialect } from "./dialect.ts";
import { value } from "./expressions.ts";
import { scan } from "./scanner.ts";
import type { Fragment } from "./tree.ts";

interface Gaps {
  readonly texts: string[];
  /** For each gap, the index of its value. */
  readonly indexes: number[];
}

function mismatch(placeholders: number, values: number): QueryError {
  return new QueryError(
    `The SQL has placeholders for ${placeholders} ${placeholders === 1 ? "value" : "values"}, but ` +
      `${values} ${values === 1 ? "was" : "were"} given. ` +
      `Write one ? for each value, or number them from $1 with no gap.`,
  );
}

export function checkPlaceholderCount(placeholders: number, values: number): void {
  if (placeholders !== values) throw mismatch(placeholders, values);
}

function findGaps(text: string, count: number, { lexicon, supports }: Dialect): Gaps {
  const all = [...scan(text, lexicon)].filter((token) => token.kind === "parameter");
  // Beside $1, or with no value to bind, a question mark is one of PostgreSQL's JSON operators.
  const dollars = all.filter((token) => token.text[0] === "$");
  const gaps: Gaps = { texts: [], indexes: [] };
  let [from, highest] = [0, 0];
  for (const token of dollars.length > 0 || (count === 0 && supports.numberedParameters) ? dollars : all) {
    const position = token.text === "?" ? highest + 1 : Number(token.text.slice(1));
    highest = Math.max(highest, position);
    gaps.texts.push(text.slice(from, token.start));
    gaps.indexes.push(position - 1);
    from = token.start + token.text.length;
  }
  gaps.texts.push(text.slice(from));
  const used = new Set(gaps.indexes);
  if (highest !== count || used.size !== count || used.has(-1)) throw mismatch(used.size, count);
  return gaps;
}

/** Text with `$1` or `?` placeholders, as a fragment. */
export function fragmentFromText(text: string, params: readonly unknown[], dialect: Dialect): Fragment {
  const { texts, indexes } = findGaps(text, params.length, dialect);
  return { kind: "fragment", texts, parts: indexes.map((index) => value(params[index])) };
}

/** Respells `$1` or `?` for a dialect. Where it can, a `$1` used twice stays one parameter, of one type. */
export function compileText(text: string, params: readonly unknown[], dialect: Dialect): CompiledStatement {
  const { texts, indexes } = findGaps(text, params.length, dialect);
  for (const param of params) checkUntyped(param);
  const bound = params.map((param) => dialect.values.bind(param));
  return withinParameterLimit({
    sql: indexes.reduce((sql, index, i) => sql + dialect.spelling.placeholder(index + 1) + texts[i + 1], texts[0]),
    params: dialect.supports.numberedParameters ? bound : indexes.map((index) => bound[index]),
  }, dialect);
}
