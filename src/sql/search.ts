/** Full-text search: what a person's text asks for, and what a dialect has to say to find it. */
import type { TableDescription } from "./table.ts";
import type { Expr, Fragment, TableName } from "./tree.ts";

/** Words that stand side by side, in this order. Each is letters, digits and marks only. */
export type Phrase = readonly string[];

/** A row matches if it has some phrase of each group in `all`, and no phrase of `none`. */
export interface SearchTerms {
  readonly all: readonly (readonly Phrase[])[];
  readonly none: readonly Phrase[];
}

/** A table's search index, at one place in a statement. */
export interface Searched {
  readonly table: TableName;
  readonly alias: string;
  readonly key: readonly string[];
  /** The columns of the index, in its order. */
  readonly indexed: readonly string[];
  /** Those of them that this search may look at. The others must make no difference to it. */
  readonly columns: readonly string[];
  readonly language?: string;
}

export interface FullText {
  /** Whether the row has some phrase of each group, found by the index. There is at least one group. */
  matches(on: Searched, groups: SearchTerms["all"]): Expr;
  /** Whether the row has none of these phrases. It need not use the index. */
  lacks(on: Searched, phrases: readonly Phrase[]): Expr;
  /** How often a column has any of these words, as a float. */
  hits(on: Searched, column: string, words: readonly string[]): Expr;
  /** Drops what dropping the table would leave of its index. */
  leftovers?(table: TableDescription): Fragment[];
}

/** What is read of a search. Each word is work for the database, on every row that matches. */
const MAX_CHARACTERS = 1000;
const MAX_WORDS = 32;

/** How much of a field is indexed, where more could fail a write or make it slow. */
export const INDEXED_CHARACTERS = 250_000;

const WORD = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu;
/** A quote that is never closed runs to the end. */
const TOKEN = /(-?)(?:["“”„]([^"“”„]*)["“”„]?|([^\s"“”„]+))/gu;

/** Takes any text. `or` binds the terms on its two sides, and anything that is not a word only parts words. */
export function parseSearch(text: string): SearchTerms {
  const plain = text.slice(0, MAX_CHARACTERS).normalize("NFC").replace(/\p{Variation_Selector}|\0/gu, " ");
  const [all, none]: [Phrase[][], Phrase[]] = [[], []];
  let [left, joins, canJoin, sawOr] = [MAX_WORDS, false, false, false];
  for (const [, minus, inQuotes, bare] of plain.matchAll(TOKEN)) {
    const words = (inQuotes ?? bare).match(WORD)?.slice(0, left) ?? [];
    if (words.length === 0) continue;
    if (!minus && bare?.toLowerCase() === "or") {
      [joins, sawOr] = [canJoin, true];
      continue;
    }
    if (minus) none.push(words);
    else if (joins) all.at(-1)!.push(words);
    else all.push([words]);
    [left, joins, canJoin] = [left - words.length, false, !minus];
  }
  return { all: sawOr && left === MAX_WORDS ? [[["or"]]] : all, none };
}
