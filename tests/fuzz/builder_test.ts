import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import { DatabaseError, QueryBuilder } from "../../mod.ts";
import { asAdapter } from "../../src/database/choose_adapter.ts";
import { type Lexicon, scan } from "../../src/sql/scanner.ts";
import { untyped } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { MARK, mutatedJson, mutatedText, oneOf } from "./mutations.ts";
import { accepts, fuzz } from "./support.ts";

const joined = (...parts: fc.Arbitrary<string>[]) => fc.tuple(...parts).map((texts) => texts.join(""));
const name = oneOf("a", "t.a", '"a"', `"x""; SELECT ${MARK} --"`, `"x\`; ${MARK} \\"`, '"?"', '"$1"', "é", MARK);
const operand = fc.oneof(name, joined(oneOf("lower(", "MAX(", "COUNT(DISTINCT ", "length("), name, oneOf(")")));
const item = fc.oneof(oneOf("*", "t.*", "COUNT(*)"), joined(operand, oneOf("", " AS n", ` "${MARK}'"`)));
const comparison = joined(operand, oneOf(" = ", "<>", " >= ", " != "), operand);
const table = oneOf("t", "t AS u", "t u", '"t"', `s.${MARK}`);

const FROM = new QueryBuilder().from("t");

/** Each place where a string is read, with what is valid there. */
const PLACES: Record<string, [fc.Arbitrary<string>, (text: never) => Pick<QueryBuilder, "toSQL" | "execute">]> = {
  select: [fc.array(item, { minLength: 1, maxLength: 3 }).map(String), (text) => FROM.select(text)],
  named: [operand, (text) => FROM.select({ n: text })],
  from: [table, (text) => new QueryBuilder().from(text)],
  join: [table, (text) => FROM.crossJoin(text)],
  on: [fc.oneof(comparison, joined(comparison, oneOf(" AND "), comparison)), (text) => FROM.join("t AS u", text)],
  where: [operand, (text) => FROM.where(text, "=", 1)],
  operator: [oneOf("=", "!=", "not  like", "ILIKE", "IS NOT", "in"), (text) => FROM.where("a", text, MARK)],
  value: [oneOf(MARK), (text) => FROM.where("a", "=", text)],
  groupBy: [joined(operand, oneOf("", ", a")), (text) => FROM.select("COUNT(*)").groupBy(text)],
  orderBy: [operand, (text) => FROM.orderBy(text)],
  direction: [oneOf("asc", "DESC"), (text) => FROM.orderBy("a", text)],
  returning: [joined(operand, oneOf("", " AS n")), (text) => new QueryBuilder().delete("t").all().returning(text)],
};

const KEYWORDS = new Set(
  ("SELECT FROM AS CROSS INNER JOIN ON WHERE AND NOT IS NULL LIKE ILIKE GLOB ESCAPE GROUP ORDER BY ASC DESC NULLS " +
    "FIRST LAST DELETE RETURNING DISTINCT COUNT MAX LOWER LENGTH CHAR_LENGTH TEXT REX_FOLD_CASE CONVERT USING COLLATE " +
    "UTF8MB4 UTF8MB4_UNICODE_520_CI UTF8MB4_NOPAD_BIN UTF8MB4_0900_BIN UTF8MB4_0900_AI_CI").split(" "),
);

/** All that is not in quotes is Rex's own, and nothing is a comment. */
function assertOwn(sql: string, lexicon: Lexicon) {
  let end = 0;
  for (const { kind, text, start } of scan(sql, lexicon)) {
    assert.equal(sql.slice(end, start).trim(), "", sql);
    if (kind === "word") assert.ok(KEYWORDS.has(text.toUpperCase()), `${text} in ${sql}`);
    if (kind === "symbol") assert.match(text, /[=<>.,*():]/, sql);
    if (kind === "quoted" && text.includes(MARK)) assert.match(text, /^(["`]).*\1$/s, sql);
    end = start + text.length;
  }
  assert.equal(end, sql.length, sql);
}

const inputs = fc.oneof(
  ...Object.entries(PLACES).map(([place, [valid]]) =>
    fc.tuple(
      oneOf(place),
      fc.oneof({ weight: 5, arbitrary: mutatedText(valid) }, mutatedJson(valid).map((json) => JSON.parse(json))),
    )
  ),
);

onEveryDatabase("any string in a QueryBuilder is refused, or becomes quoted names and Rex's own words", async (db) => {
  await db.adapter.execute("CREATE TABLE t (a text)");
  const { lexicon } = asAdapter(db.adapter).dialect;
  await fuzz("QueryBuilder", inputs, ([place, given]) =>
    accepts(async () => {
      const query = PLACES[place][1](untyped(given));
      assertOwn(query.toSQL().sql, lexicon);
      // The database's own parser has the last word. Most of these names do not exist.
      await query.execute().catch((error) => {
        if (!(error instanceof DatabaseError) || /syntax|unrecognized token|unterminated/i.test(error.message)) {
          throw error;
        }
      });
    }), 2);
});
