/** Plans a select list, and names and converts what comes back. */
import { narrowInteger } from "../../sql/codecs.ts";
import { keyword, spelled } from "../../sql/expressions.ts";
import { isSubquery, Sql, type Subquery, toOperand } from "../../sql/sql.ts";
import type { Expr, Select, Selection } from "../../sql/tree.ts";
import { isPlainObject } from "../../errors/hints.ts";
import type { ResultColumn } from "../driver.ts";
import { type Item, parseItems, parseUnnamedItem, starOf } from "./grammar.ts";

/**
 * A string of the grammar, a `sql` fragment, or fragments and subqueries by the name of their result.
 * @internal
 */
export type Selectable = string | Sql | Readonly<Record<string, string | Sql | Subquery>>;

/** Marks where one table's columns end, since drivers do not say which alias a column came from. */
const BOUNDARY = "rex:boundary";

export function itemsOf(selectables: readonly (Selectable | readonly Selectable[])[]): Item[] {
  return selectables.flat().flatMap((selectable): Item[] => {
    // A fragment can hold any number of columns, just as a star can.
    if (selectable instanceof Sql) return [{ expr: Sql.node(selectable), star: true }];
    if (!isPlainObject(selectable)) return parseItems(selectable as string);
    return Object.entries(selectable).map(([alias, item]) => ({
      ...item instanceof Sql || isSubquery(item) ? { expr: toOperand(item) } : parseUnnamedItem(item as string),
      alias,
      name: alias,
    }));
  });
}

/** What a write gives back. With no column named, that is all of them. */
export function returnedItems(selectables: Parameters<typeof itemsOf>[0], table: string): Item[] {
  const items = itemsOf(selectables).map((item, i) =>
    i > 0 && isBareStar(item)
      ? { ...item, expr: spelled(({ supports }) => supports.starComesFirst ? starOf(table).expr : item.expr) }
      : item
  );
  return items.length > 0 ? items : parseItems("*");
}

export function selectionsOf(items: readonly Item[]): Selection[] {
  return items.map(({ expr, alias }) => ({ expr, alias }));
}

export function aliasedBy(expr: Expr, items: readonly Item[]): Expr | undefined {
  if (expr.kind !== "column" || expr.table !== undefined) return undefined;
  return items.find(({ alias }) => alias === expr.name)?.expr;
}

function isBareStar({ expr, table }: Item): boolean {
  return table === undefined && expr.kind === "fragment" && expr.texts[0] === "*" && expr.parts.length === 0;
}

function tablesOf({ source, joins = [] }: Omit<Select, "columns">): string[] {
  return source ? [source, ...joins].map(({ from, alias }) => alias ?? ("kind" in from ? "" : from.name)) : [];
}

/** Not every database takes a `*` after another item, but all take `table.*`. */
export function withLaterStarsNamed(items: readonly Item[], select: Omit<Select, "columns">): readonly Item[] {
  if (!select.source || !items.some((item, i) => i > 0 && isBareStar(item))) return items;
  const stars = tablesOf(select).map((table): Item => ({ expr: starOf(table).expr, star: true }));
  return items.flatMap((item, i) => i > 0 && isBareStar(item) ? stars : item);
}

/** The outermost select list, written so that each result column can be traced to its table. */
export function traceableItems(items: readonly Item[], select: Omit<Select, "columns">): Item[] {
  const { source, joins = [], unions } = select;
  if (!source || unions) return [...items];
  const tables = tablesOf(select);
  const spelledOut = items.flatMap((item) => joins.length > 0 && isBareStar(item) ? tables.map(starOf) : item);
  const lastStar = spelledOut.findLastIndex((item) => item.star);
  return spelledOut.flatMap((item, i) =>
    item.star && i < lastStar ? [item, { expr: keyword("NULL"), alias: BOUNDARY }] : item
  );
}

function readerOf({ aggregate }: Item, { read, portable }: ResultColumn): ResultColumn["read"] {
  if (aggregate === "COUNT" || aggregate === "AVG") return Number;
  if (aggregate !== "SUM") return portable ?? read;
  return (sum) => typeof sum === "string" && /^-?\d+$/.test(sum) ? narrowInteger(sum) : sum;
}

/** Without boundaries, nothing says where one star ends, so all from the first to the last count as one. */
function mergeStars(items: readonly Item[]): readonly Item[] {
  const [first, last] = [items.findIndex((item) => item.star), items.findLastIndex((item) => item.star)];
  if (first === last || items[first + 1].alias === BOUNDARY) return items;
  return items.toSpliced(first, last - first + 1, { expr: keyword("*"), star: true });
}

/** When names repeat, the first keeps its own and later ones become `table.column`. */
export function resultColumns(asked: readonly Item[], columns: readonly ResultColumn[]): (ResultColumn | undefined)[] {
  const items = mergeStars(asked);
  const taken = new Set<string>();
  let at = 0;
  return columns.map((column, position) => {
    const atBoundary = column.name === BOUNDARY;
    const itemsAfter = items.length - at - 1;
    const lastStarEnds = items[at + 1]?.alias !== BOUNDARY && columns.length - position <= itemsAfter;
    if (items[at]?.star && (atBoundary || lastStarEnds)) at++;
    const item = items[at] ?? { expr: keyword("*") };
    if (!item.star) at++;
    if (atBoundary) return undefined;
    const own = item.name ?? column.name;
    const qualified = taken.has(own) && item.table !== undefined ? `${item.table}.${own}` : own;
    let name = qualified;
    for (let n = 2; taken.has(name); n++) name = `${qualified}_${n}`;
    taken.add(name);
    return { name, read: readerOf(item, column) };
  });
}
