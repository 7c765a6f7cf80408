import assert from "node:assert/strict";
import { type Lexicon, scan } from "../../src/sql/scanner.ts";

function parameters(text: string, lexicon: Lexicon = {}) {
  return [...scan(text, lexicon)].filter(({ kind }) => kind === "parameter").map(({ text }) => text).join(" ");
}

Deno.test("the scanner gives each token with its kind and its place", () => {
  assert.deepEqual([...scan(` größe$1='it''s'/**/?2`, {})], [
    { kind: "word", text: "größe$1", start: 1 },
    { kind: "symbol", text: "=", start: 8 },
    { kind: "quoted", text: "'it''s'", start: 9 },
    { kind: "parameter", text: "?2", start: 20 },
  ]);
});

Deno.test("the scanner finds no placeholder in a string, a name or a comment", () => {
  assert.equal(parameters(`'?''$1' "?""$2" -- $3\n /* $4 */ $5 ?`), "$5 ?");
  for (const unclosed of ["'?", '"?', "/* ?", "-- ?", "'\\", "$a$ ?"]) {
    assert.equal(parameters(`$1 ${unclosed}`, { backslashEscapes: true, dollarQuotes: true }), "$1");
  }
});

Deno.test("each rule of a lexicon applies only where it is asked for", () => {
  const cases: [keyof Lexicon, text: string, withIt: string, without: string][] = [
    ["backslashEscapes", `'\\' $1 ' $2`, "$2", "$1"],
    ["escapeStrings", `E'\\' $1 ' $2`, "$2", "$1"],
    ["escapeStrings", `like'\\' $1`, "$1", "$1"],
    ["dollarQuotes", "$f$ $1 $$ $f$ $2 $$ $3 $$", "$2", "$1 $2 $3"],
    ["nestedComments", "/* /* */ $1 */ $2", "$2", "$1 $2"],
    ["hashComments", "# $1\n 1--$2", "$2", "$1"],
    ["backtickNames", "`$1``` $2", "$2", "$1 $2"],
    ["bracketNames", "a[$1] $2", "$2", "$1 $2"],
  ];
  for (const [rule, text, ...expected] of cases) {
    assert.deepEqual([parameters(text, { [rule]: true }), parameters(text)], expected, text);
  }
});
