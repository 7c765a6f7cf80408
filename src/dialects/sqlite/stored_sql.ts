/** SQLite tells some things about a table only through the CREATE statement that it keeps. */
import { scan, type Token } from "../../sql/scanner.ts";
import { lexicon } from "./spelling.ts";

/** A token, or a whole pair of brackets with what is between them. */
interface Piece {
  readonly text: string;
  readonly start: number;
}

function pieces(sql: string): Piece[] {
  const found: Piece[] = [];
  const open: Token[] = [];
  for (const token of scan(sql, lexicon)) {
    if (token.text === "(") open.push(token);
    else if (token.text === ")" && open.length > 0) {
      const { start } = open.pop()!;
      if (open.length === 0) found.push({ text: sql.slice(start, token.start + 1), start });
    } else if (open.length === 0) found.push(token);
  }
  return found;
}

function unquote(name: string): string {
  const quote = name[0];
  return quote === "["
    ? name.slice(1, -1)
    : /["'`]/.test(quote)
    ? name.slice(1, -1).replaceAll(quote + quote, quote)
    : name;
}

/** The column definitions and constraints of a CREATE TABLE. */
function tableItems(sql: string): Piece[][] {
  const body = pieces(sql).find(({ text }) => text.startsWith("("))?.text.slice(1, -1) ?? "";
  const items: Piece[][] = [[]];
  for (const piece of pieces(body)) {
    if (piece.text === ",") items.push([]);
    else items.at(-1)!.push(piece);
  }
  return items;
}

export function computedExpression(tableSql: string, column: string): string {
  const item = tableItems(tableSql).find(([first]) => unquote(first.text) === column) ?? [];
  return item[item.findIndex(({ text }) => /^as$/i.test(text)) + 1].text.slice(1, -1);
}

export function indexCondition(indexSql: string): string | undefined {
  const where = pieces(indexSql).find(({ text }) => /^where$/i.test(text));
  return where && indexSql.slice(where.start + where.text.length).trim();
}
