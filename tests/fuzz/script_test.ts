import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import { type Lexicon, scan } from "../../src/sql/scanner.ts";
import { changesSchema, endsTransaction, opensTransaction, splitScript } from "../../src/sql/script.ts";
import { mutatedText, oneOf } from "./mutations.ts";
import { fuzz } from "./support.ts";

const SHARED = [
  "SELECT 'a;''b', \"c;\" /* ; */ FROM t WHERE d = ?",
  "SELECT CASE WHEN a THEN 1 END -- ;\n FROM t",
  "CREATE TRIGGER g AFTER INSERT ON t BEGIN UPDATE t SET a = CASE WHEN b THEN 1 END; DELETE FROM u; END",
  "BEGIN",
  "END",
  "ROLLBACK TO s",
];

/** Each with statements that only it can read. */
const LEXICONS: [Lexicon, string[]][] = [
  [{ backtickNames: true, bracketNames: true }, ["SELECT [a;], `b;`"]],
  [{ escapeStrings: true, dollarQuotes: true, nestedComments: true }, [
    "DO $x$ BEGIN a; $$; END $x$",
    "SELECT E'\\';', /* /* ; */ ; */ $1",
    "CREATE RULE r AS ON INSERT TO t DO (DELETE FROM u; DELETE FROM v)",
  ]],
  [{ backslashEscapes: true, hashComments: true, backtickNames: true }, [
    "SELECT '\\';', # ;\n 1--1 /*! ; */",
    "CREATE PROCEDURE p() BEGIN IF a THEN SELECT 1; END IF; BEGIN SELECT 2; END; END",
  ]],
];

const scripts = fc.oneof(
  ...LEXICONS.map(([lexicon, own]) =>
    fc.array(oneOf(...SHARED, ...own), { minLength: 1, maxLength: 5 }).chain((statements) =>
      fc.record({
        lexicon: oneOf(lexicon),
        statements: oneOf(statements),
        script: mutatedText(oneOf(statements.join(";\n"))),
      })
    )
  ),
);

Deno.test("any script is split with nothing lost or added, and a valid one into its statements", async () => {
  await fuzz("script splitter", scripts, ({ lexicon, statements, script }) => {
    const found = splitScript(script, lexicon);
    const tokensOf = (sql: string) => [...scan(sql, lexicon)].map(({ text }) => text).filter((text) => text !== ";");
    // On MySQL two minus signs would be a comment at the very end of a text, where the script did not have them.
    const inContext = (text: string) =>
      text.endsWith("--") && [...scan(`${text};`, lexicon)].at(-1)?.text === ";" ? `${text};` : text;
    assert.ok(
      found.flatMap(({ text }) => tokensOf(inContext(text))).join("\0") === tokensOf(script).join("\0"),
      "Tokens differ.",
    );
    for (const one of found) {
      assert.ok([opensTransaction, endsTransaction, changesSchema].filter((is) => is(one)).length < 2);
    }
    const isIntact = script === statements.join(";\n");
    if (isIntact) assert.deepEqual(found.map(({ text }) => text), statements);
    return isIntact;
  }, 2);
});
