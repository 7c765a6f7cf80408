/** Finds the parts of SQL text that matter to Rex, without looking inside strings, quoted names or comments. */

/** How a database's SQL text differs from the standard's. */
export interface Lexicon {
  readonly backslashEscapes?: boolean;
  /** `E'…'` strings, `$tag$…$tag$` strings, and comments that nest. */
  readonly escapeStrings?: boolean;
  readonly dollarQuotes?: boolean;
  readonly nestedComments?: boolean;
  /** `#` starts a comment, `--` needs a space after it, and a comment that opens with `!` is run. */
  readonly hashComments?: boolean;
  readonly backtickNames?: boolean;
  readonly bracketNames?: boolean;
}

export interface Token {
  readonly kind: "word" | "quoted" | "parameter" | "symbol";
  readonly text: string;
  readonly start: number;
}

const WORD = /[\w\u0080-\uffff][\w$\u0080-\uffff]*/y;
const PARAMETER = /\$\d+|\?\d*/y;
const DOLLAR_TAG = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;
const SPACE = /\s+/y;

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}

/** Text that is never closed runs to the end; the database then says what is wrong with it. */
function after(text: string, closer: string, from: number): number {
  const at = text.indexOf(closer, from);
  return at < 0 ? text.length : at + closer.length;
}

function quotedEnd(text: string, start: number, backslashEscapes: boolean | undefined): number {
  const quote = text[start];
  for (let at = start + 1; at < text.length; at++) {
    if (backslashEscapes && text[at] === "\\") at++;
    else if (text[at] === quote && text[++at] !== quote) return at;
  }
  return text.length;
}

function commentEnd(text: string, start: number, lexicon: Lexicon): number | undefined {
  const dashes = text.startsWith("--", start) && !(lexicon.hashComments && /\S/.test(text[start + 2] ?? ""));
  if (dashes || (lexicon.hashComments && text[start] === "#")) return after(text, "\n", start);
  if (!text.startsWith("/*", start)) return undefined;
  if (!lexicon.nestedComments) return after(text, "*/", start + 2);
  let at = start + 2;
  for (let depth = 1; depth > 0 && at < text.length; at++) {
    const pair = text.slice(at, at + 2);
    if (pair !== "/*" && pair !== "*/") continue;
    depth += pair === "/*" ? 1 : -1;
    at++;
  }
  return at;
}

function literalEnd(text: string, at: number, lexicon: Lexicon): number | undefined {
  const char = text[at];
  if (char === "'" || char === '"') return quotedEnd(text, at, lexicon.backslashEscapes);
  if (char === "`" && lexicon.backtickNames) return quotedEnd(text, at, false);
  if (char === "[" && lexicon.bracketNames) return after(text, "]", at);
  if (lexicon.hashComments && text.startsWith("/*!", at)) return after(text, "*/", at);
  if (lexicon.escapeStrings && (char === "E" || char === "e") && text[at + 1] === "'") {
    return quotedEnd(text, at + 1, true);
  }
  const tag = lexicon.dollarQuotes && char === "$" && matchAt(DOLLAR_TAG, text, at);
  return tag ? after(text, tag, at + tag.length) : undefined;
}

export function* scan(text: string, lexicon: Lexicon): Generator<Token> {
  for (let start = 0; start < text.length;) {
    start += matchAt(SPACE, text, start)?.length ?? 0;
    if (start === text.length) return;
    const literal = literalEnd(text, start, lexicon);
    const comment = literal === undefined ? commentEnd(text, start, lexicon) : undefined;
    if (comment !== undefined) {
      start = comment;
      continue;
    }
    let token: Token;
    let match: string | undefined;
    if (literal !== undefined) token = { kind: "quoted", text: text.slice(start, literal), start };
    else if ((match = matchAt(WORD, text, start))) token = { kind: "word", text: match, start };
    else if ((match = matchAt(PARAMETER, text, start))) token = { kind: "parameter", text: match, start };
    else token = { kind: "symbol", text: text[start], start };
    yield token;
    start += token.text.length;
  }
}
