/** A half-applied migration's journal may know a statement by how an earlier release spelled it for MySQL. */
import { scan } from "../../sql/scanner.ts";
import { lexicon } from "./spelling.ts";

const TIME = "CAST(CONCAT(?) AS TIME(6))";
const DEFAULT = /DEFAULT (-?\d[\d.e+-]*|X?'(?:[^'\\]|''|\\\\)*')/y;

/** With constant defaults in brackets, and times cast directly. */
export function formerSpelling(sql: string): string {
  let [former, end] = ["", 0];
  const replace = (start: number, length: number, text: string): void => {
    former += sql.slice(end, start) + text;
    end = start + length;
  };
  for (const { start } of scan(sql, lexicon)) {
    DEFAULT.lastIndex = start;
    const [clause, constant = ""] = DEFAULT.exec(sql) ?? [];
    if (clause) {
      replace(start, clause.length, constant[0] === "-" ? `DEFAULT ((${constant}))` : `DEFAULT (${constant})`);
    } else if (sql.startsWith(TIME, start)) replace(start, TIME.length, "CAST(? AS TIME(6))");
  }
  return former + sql.slice(end);
}
