/** The small grammar of `QueryBuilder`'s strings. What it does not know is refused, never passed on. */
import { QueryError } from "../../errors/errors.ts";
import { quoted } from "../../errors/hints.ts";
import { allOf, column, compare, identifier, keyword, spell, spelled } from "../../sql/expressions.ts";
import type { AggregateFunction, ComparisonOperator, Expr, Source, TableName } from "../../sql/tree.ts";

/** One item of a select list. */
export interface Item {
  readonly expr: Expr;
  /** The name of its result, where that is known. */
  readonly name?: string;
  readonly alias?: string;
  readonly table?: string;
  readonly star?: boolean;
  readonly aggregate?: AggregateFunction;
}

const TOKEN = /\s*(?:([\p{L}_][\p{L}\p{N}\p{M}_$]*)|"((?:[^"\0]|"")+)"|(<=|>=|<>|!=|[=<>.,*()]))/uy;
const AGGREGATES = ["COUNT", "SUM", "AVG", "MIN", "MAX"];
/** A list, because a function's name cannot be quoted, and may come from a request's sort parameter. */
const FUNCTIONS = ["LOWER", "UPPER", "LENGTH", "TRIM", "LTRIM", "RTRIM", "ABS", "ROUND", "FLOOR", "CEIL", "DATE"];
/** Words that would turn a slip such as `DISTINCT name` into a column with an alias. */
const NOT_AN_ALIAS = /^(AS|ASC|DESC|FROM|AND|OR|ON|WHERE|JOIN)$/i;

export const COMPARISONS: ReadonlyMap<string, ComparisonOperator> = new Map(
  [...(["=", "<>", "<", "<=", ">", ">="] as const).map((operator) => [operator, operator] as const), ["!=", "<>"]],
);

interface Token {
  readonly word?: string;
  readonly name?: string;
  readonly symbol?: string;
}

class Parser {
  readonly #tokens: Token[] = [];
  readonly #text: string;
  readonly #expected: string;
  #at = 0;

  constructor(text: string, expected: string) {
    this.#text = text;
    this.#expected = expected;
    if (typeof text !== "string" || text.length > 10_000) this.refuse();
    const end = text.trimEnd().length;
    for (TOKEN.lastIndex = 0; TOKEN.lastIndex < end;) {
      const [, word, inQuotes, symbol] = TOKEN.exec(text) ?? this.refuse();
      this.#tokens.push({ word, name: word ?? inQuotes?.replaceAll('""', '"'), symbol });
    }
  }

  refuse(): never {
    throw new QueryError(
      `QueryBuilder cannot read ${quoted(this.#text)} as ${this.#expected}. For anything else, use the sql\`…\` tag.`,
    );
  }

  /** Reads the whole text with `read`. */
  all<T>(read: (parser: Parser) => T): T {
    const result = read(this);
    return this.#at === this.#tokens.length ? result : this.refuse();
  }

  take(text: string): boolean {
    const token = this.#tokens[this.#at];
    const found = (token?.symbol ?? token?.word?.toUpperCase()) === text;
    if (found) this.#at++;
    return found;
  }

  several<T>(separator: string, read: () => T): T[] {
    const items = [read()];
    while (this.take(separator)) items.push(read());
    return items;
  }

  name(): string {
    return this.#tokens[this.#at++]?.name ?? this.refuse();
  }

  alias(): string | undefined {
    if (this.take("AS")) return this.name();
    const next = this.#tokens[this.#at];
    if (next?.name === undefined) return undefined;
    const previous = this.#tokens[this.#at - 1].word ?? "";
    return NOT_AN_ALIAS.test(next.word ?? "") || /^(DISTINCT|NOT|ALL)$/i.test(previous) ? this.refuse() : this.name();
  }

  table(): TableName {
    const first = this.name();
    return this.take(".") ? { schema: first, name: this.name() } : { name: first };
  }

  /** `name`, `table.name`, `*` or `table.*`. */
  reference(): Item {
    if (this.take("*")) return { expr: keyword("*"), star: true };
    const first = this.name();
    if (!this.take(".")) return { expr: column(first), name: first };
    if (this.take("*")) return starOf(first);
    const name = this.name();
    return { expr: column(name, first), name, table: first };
  }

  /** A reference, or a function of one. */
  item(): Item {
    const name = this.#tokens[this.#at]?.word?.toUpperCase();
    if (name === undefined || this.#tokens[this.#at + 1]?.symbol !== "(") return this.reference();
    this.#at += 2;
    const aggregate = AGGREGATES.includes(name) ? name as AggregateFunction : undefined;
    const distinct = aggregate !== undefined && this.take("DISTINCT");
    const { expr, star, table } = this.reference();
    const starFits = !star || (name === "COUNT" && !distinct && table === undefined);
    if (!this.take(")") || !starFits || !(aggregate || FUNCTIONS.includes(name))) this.refuse();
    return {
      expr: aggregate
        ? { kind: "aggregate", name: aggregate, argument: star ? undefined : expr, distinct }
        : spelled(({ spelling }) => spell`${keyword(spelling.functions?.[name] ?? name)}(${expr})`),
      // Left alone, each database would name the result differently.
      alias: name.toLowerCase(),
      aggregate,
    };
  }

  operand(): Expr {
    const { expr, star } = this.item();
    return star ? this.refuse() : expr;
  }

  comparison(): Expr {
    const left = this.operand();
    const operator = COMPARISONS.get(this.#tokens[this.#at++]?.symbol ?? "") ?? this.refuse();
    return compare(left, operator, this.operand());
  }
}

export function starOf(table: string): Item {
  return { expr: spell`${identifier(table)}.*`, star: true, table };
}

export function parseItems(text: string): Item[] {
  return new Parser(text, `a column, "table.*" or a function such as COUNT(*), with an optional alias`).all((parser) =>
    parser.several(",", () => {
      const item = parser.item();
      const alias = item.star ? undefined : parser.alias() ?? item.alias;
      return { ...item, alias, name: alias ?? item.name };
    })
  );
}

/** One column or function, whose name is given elsewhere. */
export function parseUnnamedItem(text: string): Item {
  return new Parser(text, "one column or a function of one").all((parser) => {
    const item = parser.item();
    return item.star ? parser.refuse() : item;
  });
}

export function parseOperand(text: string): Expr {
  return new Parser(text, "a column or a function of one").all((parser) => parser.operand());
}

export function parseOperands(text: string): Expr[] {
  return new Parser(text, "columns or functions of them").all((parser) => parser.several(",", () => parser.operand()));
}

export function parseTable(text: string): TableName {
  return new Parser(text, "a table's name").all((parser) => parser.table());
}

export function parseSource(text: string): Source {
  return new Parser(text, "a table's name with an optional alias").all((parser) => ({
    from: parser.table(),
    alias: parser.alias(),
  }));
}

export function parseComparisons(text: string): Expr {
  return new Parser(text, `a comparison of two names, such as "users.id = posts.author_id"`).all((parser) =>
    allOf(parser.several("AND", () => parser.comparison()))
  );
}
