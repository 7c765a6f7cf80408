/** A half-applied migration's journal may know a statement by how an earlier release spelled it for MySQL. */
import { scan } from "../../sql/scanner.ts";
import { lexicon, NAME } from "./spelling.ts";

/** What is written now from the start of a token, and what stood in its place. */
const RESPELLED: readonly [now: RegExp, former: (part: string) => string][] = [
  [/DEFAULT (-\d[\d.e+-]*)/y, (number) => `DEFAULT ((${number}))`],
  [/DEFAULT (\d[\d.e+-]*|X?'(?:[^'\\]|''|\\\\)*')/y, (constant) => `DEFAULT (${constant})`],
  [/(longblob(?: NOT NULL)?) DEFAULT \(''\)/y, (type) => `${type} DEFAULT (X'')`],
  [/CAST\(CONCAT\(\?\) AS TIME\(6\)\)/y, () => "CAST(? AS TIME(6))"],
  [new RegExp(String.raw`CAST\(((?:${NAME}\.)?${NAME}) AS TIME\(6\)\) IN `, "y"), (column) => `${column} IN `],
];

export function formerSpelling(sql: string): string {
  let [text, end] = ["", 0];
  for (const { start } of scan(sql, lexicon)) {
    for (const [now, former] of RESPELLED) {
      now.lastIndex = start;
      const match = start >= end && now.exec(sql);
      if (match) [text, end] = [text + sql.slice(end, start) + former(match[1]), now.lastIndex];
    }
  }
  return text + sql.slice(end);
}
