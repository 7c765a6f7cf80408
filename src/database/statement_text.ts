/** A statement and its failure in words that are safe to keep: raw SQL can hold values too, a password among them. */
import { DatabaseError, OrmError } from "../errors/errors.ts";
import type { Dialect } from "../sql/dialect.ts";
import { scan, type Token } from "../sql/scanner.ts";

const LONGEST = 4096;

export function shortened(text: string, longest: number = LONGEST): string {
  return text.length > longest ? `${text.slice(0, longest).toWellFormed()}…` : text;
}

/** On one line, with `?` for each string and number, and without comments. */
export function withoutLiterals(sql: string, { lexicon, spelling }: Dialect): string {
  const nameQuotes = `${spelling.quote("x")[0]}\`[`;
  const isLiteral = ({ kind, text }: Token): boolean =>
    kind === "quoted" ? !nameQuotes.includes(text[0]) : kind === "word" && /^\d/.test(text);
  let [shown, end] = ["", 0];
  for (const token of scan(sql, lexicon)) {
    if (shown.length > LONGEST) break;
    shown += `${token.start > end && shown ? " " : ""}${isLiteral(token) ? "?" : token.text}`;
    end = token.start + token.text.length;
  }
  return shortened(shown.replaceAll("?.?", "?"));
}

const WORDS = /[^\s'"`.,()]+/g;

/** A database quotes the value that it objects to. So of what it quotes, only the words of `shownSql` stay. */
export function failureWithoutValues(error: unknown, shownSql: string): string {
  if (!(error instanceof DatabaseError)) return error instanceof OrmError ? error.message : "The statement failed.";
  const known = new Set(shownSql.match(WORDS));
  return error.message.replace(
    /(?<!\w)['"].*['"](?!\w)/s,
    (quotation) => quotation.replace(WORDS, (word) => known.has(word) ? word : "…").replace(/…( …)+/g, "…"),
  );
}
