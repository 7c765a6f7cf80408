/** Search by FTS5. `search_index.ts` has the tables that this reads. */
import { column, identifier, keyword, list, spell, value } from "../../sql/expressions.ts";
import type { FullText, Phrase, Searched } from "../../sql/search.ts";
import type { Expr } from "../../sql/tree.ts";
import { dropSearch, keysTable, textColumn, textTable } from "./search_index.ts";

function anyOf(phrases: readonly Phrase[]): string {
  return `(${phrases.map((words) => `"${words.join(" ")}"`).join(" OR ")})`;
}

function matching({ table }: Searched, columns: readonly string[], query: string): Expr {
  return spell`${identifier(textTable(table))} MATCH ${value(`{${columns.map(textColumn).join(" ")}} : (${query})`)}`;
}

function isAmong(on: Searched, query: string, operator: string): Expr {
  const [text, keys] = [identifier(textTable(on.table)), identifier(keysTable(on.table))];
  return spell`(${list(on.key.map((name) => column(name, on.alias)))}) ${keyword(operator)} (SELECT ${
    list(on.key.map((_, i) => column(`k${i}`, "_keys")))
  } FROM ${text} CROSS JOIN ${keys} AS _keys ON _keys.id = ${text}.rowid WHERE ${matching(on, on.columns, query)})`;
}

export const search: FullText = {
  matches: (on, groups) => isAmong(on, groups.map(anyOf).join(" AND "), "IN"),
  lacks: (on, phrases) => isAmong(on, anyOf(phrases), "NOT IN"),

  // Each hit makes the highlighted text one character longer. bm25() would also weigh rows that the user may not read.
  hits(on, name, words) {
    const text = identifier(textTable(on.table));
    const ofRow = list(
      on.key.map((part, i) => spell`${column(`k${i}`, "_keys")} = +${column(part, on.alias)}`),
      " AND ",
    );
    return spell`COALESCE((SELECT 0.0 + length(highlight(${text}, ${keyword(`${on.indexed.indexOf(name)}`)}, '', '.'))
      - length(${column(textColumn(name))}) FROM ${text} WHERE ${
      matching(on, [name], anyOf(words.map((word) => [word])))
    }
      AND ${text}.rowid = (SELECT _keys.id FROM ${identifier(keysTable(on.table))} AS _keys WHERE ${ofRow})), 0.0)`;
  },

  leftovers: dropSearch,
};
