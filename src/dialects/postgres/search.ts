/** Search by a GIN index on an expression, so that the table needs no column and no trigger for it. */
import { allOf, anyOf, column, keyword, list, negate, spell, value } from "../../sql/expressions.ts";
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

function wordsOf(plainText: Expr, language?: string): Expr {
  return spell`to_tsvector(${configuration(language)}, ${plainText})`;
}

type Indexed = Pick<Searched, "indexed" | "language"> & { readonly alias?: string };

/**
 * A tsvector of over 1 MiB would fail the write, and a character can take four bytes of it. So the columns share the
 * characters, and each is cut again once it is plain, which can be longer.
 */
export function document({ indexed, language, alias }: Indexed, columns = indexed): Expr {
  const share = keyword(`${Math.floor(INDEXED_CHARACTERS / indexed.length)}`);
  const cut = (text: Expr): Expr => spell`left(${text}, ${share})`;
  const each = columns.map((name) =>
    wordsOf(cut(plain(cut(spell`COALESCE(${column(name, alias)}::text, '')`), language)), language)
  );
  return spell`(${list(each, " || ")})`;
}

/** The columns and the language of an index whose expression, as the server prints it, is a `document`. */
export function parseDocument(printed: string): Pick<IndexDescription, "columns" | "search"> | undefined {
  if (!printed.includes(SEPARATORS)) return undefined;
  const columns = [...printed.matchAll(/COALESCE\(\(?(?:"((?:[^"]|"")+)"|([^\s",)]+))/g)]
    .map(([, inQuotes, bare]) => inQuotes?.replaceAll('""', '"') ?? bare);
  const language = /to_tsvector\('(?:\w+\.)?(\w+)'/.exec(printed)?.[1];
  return { columns, search: language === "simple" ? {} : { language } };
}

function queryOf(phrases: readonly Phrase[], { language }: Searched, parser: string): Expr {
  const each = phrases.map((words) =>
    spell`${keyword(parser)}(${configuration(language)}, ${plain(spell`${value(words.join(" "))}::text`, language)})`
  );
  return spell`(${list(each, " || ")})`;
}

/** Column by column, so that no phrase spans two, and a long one uses up no other's positions. */
function hasAny(on: Searched, phrases: readonly Phrase[]): Expr {
  const query = queryOf(phrases, on, "phraseto_tsquery");
  return anyOf(on.columns.map((name) => spell`${document(on, [name])} @@ ${query}`));
}

export const search: FullText = {
  matches(on, groups) {
    const words = groups.map((group) => queryOf(group, on, "plainto_tsquery"));
    const unsure = groups.filter((group) =>
      on.columns.length < on.indexed.length || group.some((phrase) => phrase.length > 1)
    );
    return allOf([
      spell`${document(on)} @@ (${list(words, " && ")})`,
      // A group of stop words asks for nothing.
      ...unsure.map((group) => anyOf([spell`numnode(${words[groups.indexOf(group)]}) = 0`, hasAny(on, group)])),
    ]);
  },

  lacks: (on, phrases) => negate(hasAny(on, phrases)),

  hits(on, name, words) {
    const asked = wordsOf(plain(spell`${value(words.join(" "))}::text`, on.language), on.language);
    return spell`(SELECT COALESCE(SUM(cardinality(_words.positions)), 0)::float8
      FROM unnest(${document(on, [name])}) AS _words WHERE _words.lexeme = ANY (
        (SELECT tsvector_to_array(${asked}))::text[]))`;
  },
};
