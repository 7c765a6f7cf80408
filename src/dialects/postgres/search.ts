/** Search by a GIN index on an expression, so that the table needs no column and no trigger for it. */
import { column, keyword, list, spell, value } from "../../sql/expressions.ts";
import { type FullText, INDEXED_CHARACTERS, type Phrase, type Searched } from "../../sql/search.ts";
import { singleQuote } from "../../sql/standard_spelling.ts";
import type { IndexDescription } from "../../sql/table.ts";
import type { Expr } from "../../sql/tree.ts";

/** Left in, punctuation would have the parser keep a path, an address or a tag as one word, or skip it. */
const SEPARATORS = "'[!-/:-@[-`{-~]|[\uFE00-\uFE0F]'";
const ACCENTS = "'[\u0300-\u036F]'";

function configuration(language = "simple"): Expr {
  return keyword(`${singleQuote(language)}::regconfig`);
}

/** The stemmers of other languages need their accents. */
function plain(text: Expr, language = "simple"): Expr {
  const spaced = spell`regexp_replace(${text}, ${keyword(SEPARATORS)}, ' ', 'g')`;
  if (language !== "simple" && language !== "english") return spaced;
  return spell`regexp_replace(normalize(${spaced}, NFD), ${keyword(ACCENTS)}, '', 'g')`;
}

function wordsOf(text: Expr, language?: string): Expr {
  return spell`to_tsvector(${configuration(language)}, ${plain(text, language)})`;
}

/** A word that no search can have stands between two columns, so that no phrase spans them. */
export function document(columns: readonly string[], language?: string, alias?: string): Expr {
  const each = columns.map((name) =>
    wordsOf(spell`left(COALESCE(${column(name, alias)}::text, ''), ${keyword(`${INDEXED_CHARACTERS}`)})`, language)
  );
  return spell`(${list(each, " || '-:1'::tsvector || ")})`;
}

/** The columns and the language of an index whose expression, as the server prints it, is a `document`. */
export function parseDocument(printed: string): Pick<IndexDescription, "columns" | "search"> | undefined {
  if (!printed.includes(SEPARATORS)) return undefined;
  const columns = [...printed.matchAll(/COALESCE\(\(?(?:"((?:[^"]|"")+)"|([^\s",)]+))/g)]
    .map(([, inQuotes, bare]) => inQuotes?.replaceAll('""', '"') ?? bare);
  const language = /to_tsvector\('(?:\w+\.)?(\w+)'/.exec(printed)?.[1];
  return { columns, search: language === "simple" ? {} : { language } };
}

function anyOf(phrases: readonly Phrase[], { language }: Searched): Expr {
  const each = phrases.map((words) =>
    spell`phraseto_tsquery(${configuration(language)}, ${plain(spell`${value(words.join(" "))}::text`, language)})`
  );
  return spell`(${list(each, " || ")})`;
}

export const search: FullText = {
  matches(on, groups) {
    const query = spell`(${list(groups.map((group) => anyOf(group, on)), " && ")})`;
    const among = (columns: readonly string[]): Expr => spell`${document(columns, on.language, on.alias)} @@ ${query}`;
    return on.columns.length === on.indexed.length
      ? among(on.indexed)
      : spell`(${among(on.indexed)} AND ${among(on.columns)})`;
  },

  lacks: (on, phrases) => spell`NOT (${document(on.columns, on.language, on.alias)} @@ ${anyOf(phrases, on)})`,

  hits: ({ language, alias }, name, words) =>
    spell`(SELECT COALESCE(SUM(cardinality(_words.positions)), 0)::float8
      FROM unnest(${document([name], language, alias)}) AS _words WHERE _words.lexeme = ANY (
        (SELECT tsvector_to_array(${wordsOf(spell`${value(words.join(" "))}::text`, language)}))::text[]))`,
};
