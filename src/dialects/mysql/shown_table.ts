/** Reads SHOW CREATE TABLE, which has all that a description leaves out, in words that the server takes back. */
import { Buffer } from "node:buffer";
import type { Run } from "../../sql/dialect.ts";
import { keyword } from "../../sql/expressions.ts";
import { scan, type Token } from "../../sql/scanner.ts";
import { nameIn, unquoteString } from "../../sql/stored_text.ts";
import type { Server } from "./server.ts";
import { AS_BYTES } from "./settings.ts";
import { lexicon, NAME, quote } from "./spelling.ts";
import { hexLiteral } from "./values.ts";

export interface ShownItem {
  readonly name: string;
  /** A column's or a constraint's text after its name. For an index, all of it. */
  readonly text: string;
}

export interface ShownColumn extends ShownItem {
  readonly type: string;
  /** Such as `DEFAULT 1` and `COMMENT 'x'`. */
  readonly clauses: readonly string[];
}

export interface ShownIndex extends ShownItem {
  /** PRIMARY, UNIQUE, FULLTEXT, SPATIAL, or KEY for a plain one. */
  readonly kind: string;
  /** Each column, with its prefix and direction. */
  readonly parts: readonly string[];
  readonly options: string;
}

export interface ShownKey extends ShownItem {
  readonly columns: readonly string[];
}

export interface ShownTable {
  readonly columns: readonly ShownColumn[];
  readonly indexes: readonly ShownIndex[];
  readonly foreignKeys: readonly ShownKey[];
  readonly checks: readonly ShownItem[];
  readonly collation?: string;
}

const CLAUSE = new RegExp(
  "^(CHARACTER|COLLATE|GENERATED|VIRTUAL|STORED|NOT|NULL|DEFAULT|ON|AUTO_INCREMENT|INVISIBLE|WITH|WITHOUT|" +
    "COMMENT|CHECK|/\\*!.*)$",
);

/** The tokens outside all brackets, the outermost brackets included. */
function outerTokens(text: string): Token[] {
  let depth = 0;
  return [...scan(text, lexicon)].filter((token) =>
    (token.text === ")" ? --depth : token.text === "(" ? depth++ : depth) === 0
  );
}

/** What stands in the first brackets, and what follows them. */
export function bracketed(text: string): [inside: string, rest: string] {
  const [open, close] = outerTokens(text).filter((token) => token.text === "(" || token.text === ")");
  return [text.slice(open.start + 1, close.start), text.slice(close.start + 1)];
}

function commaSeparated(text: string): string[] {
  const commas = outerTokens(text).filter((token) => token.text === ",").map((token) => token.start);
  return [-1, ...commas].map((at, i) => text.slice(at + 1, commas[i]).trim());
}

function quotedNames(text: string): Token[] {
  return [...scan(text, lexicon)].filter((token) => token.text.startsWith("`"));
}

export function namesIn(text: string): string[] {
  return quotedNames(text).map((token) => nameIn(token)!);
}

/** The names of columns and indexes mean the same in any case. */
export function sameName(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

export function named<Item extends { readonly name: string }>(items: readonly Item[], name: string): Item | undefined {
  return items.find((item) => sameName(item.name, name));
}

export function uses(text: string, column: string): boolean {
  return namesIn(text).some((name) => sameName(name, column));
}

export function withNames(text: string, replace: (name: string) => string): string {
  return quotedNames(text).reduceRight(
    (result, token) =>
      result.slice(0, token.start) + quote(replace(nameIn(token)!)) + result.slice(token.start + token.text.length),
    text,
  );
}

/** The clause that begins with this word. */
export function clauseOf(column: ShownColumn | undefined, word: string): string | undefined {
  return column?.clauses.find((clause) => clause === word || clause.startsWith(`${word} `));
}

/** MariaDB lets a check be part of a column. It lists it under the name that the column once had. */
export function columnWithCheck(table: ShownTable | undefined, condition: string): ShownColumn | undefined {
  return table?.columns.find((column) => clauseOf(column, "CHECK") === `CHECK (${condition})`);
}

function afterName(item: string): ShownItem {
  const [token] = quotedNames(item);
  return { name: nameIn(token)!, text: item.slice(token.start + token.text.length).trim() };
}

function parseColumn(item: string): ShownColumn {
  const { name, text } = afterName(item);
  const starts = outerTokens(text)
    .filter((token, i, all) => CLAUSE.test(token.text) && !/^(DEFAULT|NOT)$/.test(all[i - 1]?.text))
    .map((token) => token.start);
  const [type, ...clauses] = [0, ...starts].map((at, i) => text.slice(at, starts[i]).trim());
  return { name, text, type, clauses };
}

function parseIndex(text: string): ShownIndex {
  const [kind] = text.split(" ");
  const [parts, options] = bracketed(text);
  return { name: kind === "PRIMARY" ? kind : namesIn(text)[0], text, kind, parts: commaSeparated(parts), options };
}

/** `items` are the lines between the brackets of CREATE TABLE. */
export function parseItems(items: readonly string[]): ShownTable {
  const constraints = items.filter((item) => item.startsWith("CONSTRAINT ")).map(afterName);
  return {
    columns: items.filter((item) => item.startsWith("`")).map(parseColumn),
    indexes: items.filter((item) => /^(\w+ )?KEY /.test(item)).map(parseIndex),
    foreignKeys: constraints.filter(({ text }) => text.startsWith("FOREIGN "))
      .map((key) => ({ ...key, columns: namesIn(bracketed(key.text)[0]) })),
    checks: constraints.filter(({ text }) => text.startsWith("CHECK ")),
  };
}

/** The text is UTF-8, but MySQL keeps a literal such as _latin1'…' in its own character set. Those are spelled in hex. */
function decoded(bytes: Uint8Array): string {
  const raw = Buffer.from(bytes).toString("latin1");
  const foreign = [...scan(raw, lexicon)].filter(({ text }, i, all) =>
    /^'.*[\x80-\xff]/s.test(text) && /^_(?!utf8)/.test(all[i - 1].text)
  );
  const spelled = foreign.reduceRight((rest, { start, text }) => {
    const hex = hexLiteral(Buffer.from(unquoteString(text, true), "latin1"));
    return `${rest.slice(0, start)} ${hex}${rest.slice(start + text.length)}`;
  }, raw);
  return Buffer.from(spelled, "latin1").toString();
}

function collationIn(options: string): string | undefined {
  return / COLLATE=(\w+)/.exec(options)?.[1];
}

/** The columns and constraints of a table's CREATE TABLE, and the options after them. */
export async function showItems(run: Run, server: Server, name: string): Promise<{ items: string[]; options: string }> {
  const [[, shown]] = await run(
    keyword(`SHOW CREATE TABLE ${quote(name)}${server.garblesShownTables ? AS_BYTES : ""}`),
  );
  const [items, options] = bracketed(shown instanceof Uint8Array ? decoded(shown) : String(shown));
  // MySQL repeats the table's collation on each column. Given back, it would count as the column's own choice.
  const inherited = new RegExp(`^(${NAME} \\w+(?:\\(.*?\\))?) COLLATE ${collationIn(options)}\\b`, "s");
  return {
    items: commaSeparated(items).map((item) => item.replace(inherited, "$1")),
    // Any insert moves the counter.
    options: options.replace(/ AUTO_INCREMENT=\d+/, ""),
  };
}

export async function showTable(run: Run, server: Server, name: string): Promise<ShownTable> {
  const { items, options } = await showItems(run, server, name);
  return { ...parseItems(items), collation: collationIn(options) };
}
