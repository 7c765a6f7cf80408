/**
 * FULLTEXT goes by a column's collation, which in Rex's tables tells case apart, and skips short and common words. So it
 * indexes an invisible copy of each column that ignores case, in which a word is spelled " word__": never short, and on
 * no list. The index finds the candidates, and LIKE on the copies decides.
 */
import { allOf, anyOf, column, keyword, list, negate, spell, value } from "../../sql/expressions.ts";
import { type FullText, INDEXED_CHARACTERS, type Phrase, type Searched } from "../../sql/search.ts";
import { shortHash } from "../../sql/table.ts";
import type { Expr } from "../../sql/tree.ts";
import { literal } from "./values.ts";

/** MariaDB's REGEXP_REPLACE reads the whole text again for each match, so the common separators go by REPLACE. */
const COMMON_SEPARATORS = [..."!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~\n\r\t’“”—，。、"];
const OTHER_SEPARATORS = String.raw`[^ \p{L}\p{N}\p{M}]+|[\x{FE00}-\x{FE0F}]`;
/** The words that InnoDB's parser takes whole, and that are within its longest. */
const INDEXED_WORD = /^(?:(?=[\0-\uFFFF])[\p{Lu}\p{Ll}\p{Lo}\p{Nd}]){1,80}$/u;

export function copyName(name: string): string {
  return `rex_search_${shortHash(name.toLowerCase())}`;
}

export function copyDefinition(name: string): Expr {
  const replaced = (text: Expr, [from, to]: readonly string[]): Expr =>
    spell`REPLACE(${text}, ${keyword(literal(from))}, ${keyword(literal(to))})`;
  const start = spell`CONVERT(LEFT(COALESCE(${column(name)}, ''), ${keyword(`${INDEXED_CHARACTERS}`)}) USING utf8mb4)`;
  const common = COMMON_SEPARATORS.map((item) => [item, " "]).reduce(replaced, start as Expr);
  const spaced: Expr = spell`CONCAT(' ', REGEXP_REPLACE(${common}, ${keyword(literal(OTHER_SEPARATORS))}, ' '), ' ')`;
  // A REPLACE that lengthens a text is as slow, so JSON_QUOTE makes the room, by spelling each gap in six characters.
  const roomy: Expr = spell`CONVERT(JSON_QUOTE(REPLACE(${spaced}, ' ', CHAR(1 USING utf8mb4))) USING utf8mb4)`;
  // The first two steps make one gap of a run of them.
  const words = [["\\u0001", "<|>"], ["><|", ""], ["<|>", "__ "]].reduce(replaced, roomy);
  return spell`${column(copyName(name))} longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_520_ci ${
    keyword("GENERATED ALWAYS AS")
  } (LOWER(${words})) STORED INVISIBLE`;
}

function copyOf({ alias }: Searched, name: string): Expr {
  return column(copyName(name), alias);
}

function has(on: Searched, name: string, words: Phrase): Expr {
  return spell`${copyOf(on, name)} LIKE ${value(`%${words.map((word) => ` ${word}\\_\\_`).join("")}%`)}`;
}

function hasAny(on: Searched, phrases: readonly Phrase[]): Expr {
  return anyOf(phrases.flatMap((words) => on.columns.map((name) => has(on, name, words))));
}

/** What the index can require of a row that has one of these phrases. */
function required(phrases: readonly Phrase[]): string[] {
  const each = phrases.map((words) => words.filter((word) => INDEXED_WORD.test(word)).map((word) => `${word}__`));
  if (each.length === 1) return each[0].map((word) => `+${word}`);
  return each.every((words) => words.length > 0) ? [`+(${each.flat().join(" ")})`] : [];
}

export const search: FullText = {
  matches(on, groups) {
    const query = [...new Set(groups.flatMap(required))].join(" ");
    const copies = list(on.indexed.map((name) => copyOf(on, name)));
    return allOf([
      query ? spell`MATCH (${copies}) AGAINST (${value(query)} IN BOOLEAN MODE)` : undefined,
      ...groups.map((group) => hasAny(on, group)),
    ]);
  },

  lacks: (on, phrases) => negate(hasAny(on, phrases)),

  // REPLACE counts the exact spelling, and LIKE finds one with other accents.
  hits(on, name, words) {
    const copy = copyOf(on, name);
    const each = words.map((word) =>
      spell`GREATEST(${has(on, name, [word])},
        LENGTH(${copy}) - LENGTH(REPLACE(${copy}, LOWER(${value(` ${word}__`)}), LOWER(${value(` ${word}_`)}))))`
    );
    return spell`(0e0 + ${list(each, " + ")})`;
  },
};
