/** Search by FTS5. `search_index.ts` has the tables that this reads. */
import { column, identifier, keyword, list, spell, value } from "../../sql/expressions.ts";
import type { FullText, Phrase, Searched } from "../../sql/search.ts";
import type { Expr } from "../../sql/tree.ts";
import { dropSearch, keysTable, textColumn, textTable } from "./search_index.ts";

function anyOf(phrases: readonly Phrase[]): string {
  return `(${phrases.map((words) => `"${words.join(" ")}"`).join(" OR ")})`;
}

/** The FROM and WHERE of the keys of the rows that match in these columns. */
function matching({ table }: Searched, columns: readonly string[], query: string): Expr {
  const [text, keys] = [identifier(textTable(table)), identifier(keysTable(table))];
  return spell`FROM ${text} CROSS JOIN ${keys} AS _keys ON _keys.id = ${text}.rowid
    WHERE ${text} MATCH ${value(`{${columns.map(textColumn).join(" ")}} : (${query})`)}`;
}

function isAmong(on: Searched, query: string, operator: string): Expr {
  const [own, listed] = [on.key.map((name) => column(name, on.alias)), on.key.map((_, i) => column(`k${i}`, "_keys"))];
  return spell`(${list(own)}) ${keyword(operator)} (SELECT ${list(listed)} ${matching(on, on.columns, query)})`;
}

/** highlight() copies its text once for each hit, so past this many characters it could hold the thread for long. */
const LONGEST_HIGHLIGHTED = keyword("100000");

/** How often the words' own letters occur, whatever stands around them. */
function spellings(text: Expr, words: readonly string[]): Expr {
  const each = words.map((word) => {
    const asked = spell`lower(${value(word)})`;
    return spell`length(replace(lower(${text}), ${asked}, ${asked} || '.')) - length(${text})`;
  });
  return spell`max(1, ${list(each, " + ")})`;
}

export const search: FullText = {
  matches: (on, groups) => isAmong(on, groups.map(anyOf).join(" AND "), "IN"),
  lacks: (on, phrases) => isAmong(on, anyOf(phrases), "NOT IN"),

  // Each hit makes the highlighted text one character longer. bm25() would also weigh rows that the user may not read.
  hits(on, name, words) {
    const text = identifier(textTable(on.table));
    const marked = spell`highlight(${text}, ${keyword(`${on.indexed.indexOf(name)}`)}, '', '.')`;
    const own = column(textColumn(name));
    const count = spell`CASE WHEN length(${own}) > ${LONGEST_HIGHLIGHTED} THEN ${spellings(own, words)}
      ELSE length(${marked}) - length(${own}) END`;
    const ofRow = on.key.map((part, i) => spell`${column(`k${i}`, "_hits")} = +${column(part, on.alias)}`);
    // Asking the index about each row by itself would take far longer than reading its matches once.
    return spell`COALESCE((WITH _hits AS MATERIALIZED (
      SELECT _keys.*, 0.0 + ${count} AS hits
      ${matching(on, [name], anyOf(words.map((word) => [word])))}
    ) SELECT hits FROM _hits WHERE ${list(ofRow, " AND ")}), 0.0)`;
  },

  leftovers: dropSearch,
};
