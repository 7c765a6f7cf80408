/** Reads the SQL that a catalog gives back: the names and the strings in it. */
import { compileInline } from "./compiler.ts";
import type { Dialect } from "./dialect.ts";
import { scan, type Token } from "./scanner.ts";
import type { Expr } from "./tree.ts";

const ESCAPES: Readonly<Record<string, string>> = { 0: "\0", b: "\b", n: "\n", r: "\r", t: "\t", Z: "\x1a" };

/** The name that a token spells, if it is a word or in a name's quotes. */
export function nameIn({ kind, text }: Token): string | undefined {
  if (kind === "word") return text;
  const [quote] = text;
  if (quote === "[" && kind === "quoted") return text.slice(1, -1);
  return quote === '"' || quote === "`" ? text.slice(1, -1).replaceAll(quote + quote, quote) : undefined;
}

/** The text of a string literal. */
export function unquoteString(sql: string, backslashEscapes: boolean | undefined): string {
  if (!backslashEscapes) return sql.slice(1, -1).replaceAll("''", "'");
  return sql.slice(1, -1).replace(/''|\\(.)/gs, (_, escaped = "'") => ESCAPES[escaped] ?? escaped);
}

export function tokensOf(expr: Expr, dialect: Dialect): Token[] {
  return [...scan(compileInline(expr, dialect), dialect.lexicon)];
}

/** Whether a token names this table or column. A function or a type of the same name does not. */
export function isName(tokens: readonly Token[], at: number, name: string): boolean {
  const token = tokens[at];
  if (token.kind !== "word") return nameIn(token) === name;
  return token.text.toLowerCase() === name.toLowerCase() && tokens[at + 1]?.text !== "(" &&
    tokens[at - 1]?.text !== ":";
}

/** A name before a dot may be an alias. */
export function namesTable(tokens: readonly Token[], name: string): boolean {
  return tokens.some((_, at) => isName(tokens, at, name) && tokens[at + 1]?.text !== ".");
}

export function mentions(expr: Expr | undefined, name: string, dialect: Dialect): boolean {
  return expr !== undefined && tokensOf(expr, dialect).some((_, at, tokens) => isName(tokens, at, name));
}
