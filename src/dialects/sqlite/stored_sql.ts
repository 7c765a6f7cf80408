/** SQLite tells some things only through the CREATE statements that it keeps. This reads and edits their text. */
import { scan } from "../../sql/scanner.ts";
import { doubleQuote, singleQuote } from "../../sql/standard_spelling.ts";
import { lexicon } from "./spelling.ts";

export interface Span {
  readonly start: number;
  readonly end: number;
}

/** A token, or a whole pair of brackets with what is between them. */
export interface Piece extends Span {
  readonly text: string;
}

export interface Edit extends Span {
  readonly text?: string;
}

/** SQLite ignores the case of ASCII letters in a name, and only of those. */
export function folded(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

export function sameName(a: string, b: string): boolean {
  return folded(a) === folded(b);
}

export function sameNames(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((name, i) => sameName(name, b[i]));
}

export function unquote(name: string): string {
  const quote = name[0];
  if (quote === "[") return name.slice(1, -1);
  return /["'`]/.test(quote) ? name.slice(1, -1).replaceAll(quote + quote, quote) : name;
}

export function tokens(sql: string): Piece[] {
  return [...scan(sql, lexicon)].map(({ text, start }) => ({ text, start, end: start + text.length }));
}

/** `offset` is where `sql` starts in the text that the positions are for. */
export function pieces(sql: string, offset = 0): Piece[] {
  const found: Piece[] = [];
  let [depth, start] = [0, 0];
  for (const token of tokens(sql)) {
    if (depth === 0) start = token.start;
    if (token.text === "(") depth++;
    else if (token.text === ")" && depth > 0) depth--;
    if (depth === 0) found.push({ text: sql.slice(start, token.end), start: start + offset, end: token.end + offset });
  }
  return found;
}

export function isBracketed(piece: Piece): boolean {
  return piece.text.startsWith("(");
}

/** One of the things between commas. Its span runs from one comma or bracket to the next. */
export interface Item extends Span {
  readonly parts: readonly Piece[];
}

export function itemsIn(brackets: Piece): Item[] {
  const items: Item[] = [];
  let [parts, start]: [Piece[], number] = [[], brackets.start + 1];
  for (const piece of pieces(brackets.text.slice(1, -1), start)) {
    if (piece.text !== ",") parts.push(piece);
    else {
      items.push({ parts, start, end: piece.start });
      [parts, start] = [[], piece.end];
    }
  }
  return [...items, { parts, start, end: brackets.end - 1 }];
}

export function spanOf(parts: readonly Span[]): Span {
  return { start: parts[0].start, end: parts.at(-1)!.end };
}

export function textOf(sql: string, parts: readonly Span[]): string {
  return parts.length === 0 ? "" : sql.slice(parts[0].start, parts.at(-1)!.end);
}

/** The edits must not overlap. One without text deletes. */
export function edited(sql: string, edits: readonly Edit[]): string {
  return edits.toSorted((a, b) => b.start - a.start)
    .reduce((result, { start, end, text = "" }) => result.slice(0, start) + text + result.slice(end), sql);
}

/** Without the comments and the brackets around the whole of it. */
export function bare(expression: string): string {
  const parts = pieces(expression);
  return parts.length === 1 && isBracketed(parts[0]) ? bare(parts[0].text.slice(1, -1)) : textOf(expression, parts);
}

/** A function, a collation, a type or a blob's X may be spelled as a column is. */
function mayBeColumn(all: readonly Piece[], at: number): boolean {
  const { text, end } = all[at];
  const next = all[at + 1];
  if (text.startsWith("'") || next?.text === "(" || /^(collate|as)$/i.test(all[at - 1]?.text ?? "")) return false;
  return !(/^x$/i.test(text) && next?.start === end && next.text.startsWith("'"));
}

export function usesColumn(expression: string, column: string): boolean {
  return tokens(expression).some(({ text }, at, all) => mayBeColumn(all, at) && sameName(unquote(text), column));
}

/** Goes before a table's name while it waits for that name to come free. */
export const INTERIM = "rex_new_";

export const ROWID_NAMES: readonly string[] = ["rowid", "_rowid_", "oid"];

/**
 * An expression that holds in a table of any name. Older builds of SQLite also took a "word" that names no column
 * as text, which this one reads in a schema and refuses in a new statement.
 */
export function standalone(expression: string, table: string, columns: readonly string[]): string {
  const edits = tokens(expression).flatMap((token, at, all): Edit[] => {
    const name = unquote(token.text);
    if (all[at + 1]?.text === ".") return sameName(name, table) ? [{ start: token.start, end: all[at + 1].end }] : [];
    const isText = token.text.startsWith('"') && mayBeColumn(all, at) &&
      ![...columns, ...ROWID_NAMES].some((column) => sameName(column, name));
    return isText ? [{ ...token, text: singleQuote(name) }] : [];
  });
  return edited(expression, edits);
}

const SYNONYMS = new Map([["!=", "<>"], ["==", "="], ["true", "1"], ["false", "0"]]);

/** One text for the spellings of an expression that differ in case, quotes, spaces, comments and outer brackets. */
export function normalized(expression: string): string {
  const words: string[] = [];
  for (const { text } of tokens(bare(expression))) {
    const word = /^(!=|==|<>)$/.test(words.at(-1) + text) ? words.pop() + text : folded(text);
    const previous = words.slice(-2).join(" ");
    if (text.startsWith("'")) words.push(words.at(-1) === "x" ? word : text);
    // IS TRUE holds for any number but 0.
    else if (/\bis( not)?$/.test(previous) && /^(true|false)$/.test(word)) words.push(word);
    else if (!/^["`[]/.test(text)) words.push(SYNONYMS.get(word) ?? word);
    else {words.push(
        /^[a-z_\u0080-\uffff][\w$\u0080-\uffff]*$/.test(unquote(word)) ? unquote(word) : doubleQuote(unquote(word)),
      );}
  }
  return words.join(" ");
}

/** The parts of a CREATE INDEX. */
export function parseIndex(sql: string): { name: Piece; keys: Piece[]; where?: Piece } {
  const parts = pieces(sql);
  const list = parts.findIndex(isBracketed);
  const whole = (some: readonly Piece[]): Piece => ({ ...spanOf(some), text: textOf(sql, some) });
  return {
    name: parts[list - 3],
    keys: itemsIn(parts[list]).map((item) => whole(item.parts)),
    where: /^where$/i.test(parts[list + 1]?.text ?? "") ? whole(parts.slice(list + 2)) : undefined,
  };
}
