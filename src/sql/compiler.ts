import { QueryError } from "../errors/errors.ts";
import { quoted } from "../errors/hints.ts";
import { checkUntyped } from "./codecs.ts";
import { spellComparison, spellInList, spellOrderTerm } from "./comparisons.ts";
import type { Dialect } from "./dialect.ts";
import { ALWAYS, asTable, keyword, tableRef, value } from "./expressions.ts";
import type * as Tree from "./tree.ts";

/** A statement as the driver takes it. */
export interface CompiledStatement {
  /** The text, with placeholders. */
  readonly sql: string;
  /** The values bound to them, in order. */
  readonly params: readonly unknown[];
}

/** Prints a statement. Every value is bound and every name is quoted. */
export function compile(statement: Tree.Statement, dialect: Dialect): CompiledStatement {
  const params: unknown[] = [];
  const bind = (encoded: unknown): string => dialect.spelling.placeholder(params.push(encoded));
  const sql = new Printer(dialect, bind).statement(statement);
  return withinParameterLimit({ sql, params }, dialect);
}

export function withinParameterLimit(statement: CompiledStatement, { name, supports }: Dialect): CompiledStatement {
  if (statement.params.length <= supports.maxParameters) return statement;
  throw new QueryError(
    `The statement binds ${statement.params.length} values, and ${name} takes at most ${supports.maxParameters}. ` +
      `Use oneOf, whereIn or createMany, which take any number.`,
  );
}

/** Prints an expression for DDL, where a database binds nothing, with its values as escaped literals. */
export function compileInline(expr: Tree.Expr, dialect: Dialect): string {
  return new Printer(dialect, dialect.values.literal).expr(expr);
}

export function quoteName(name: string, dialect: Dialect): string {
  if (typeof name !== "string" || name === "" || name.includes("\0")) {
    throw new QueryError(`A name in SQL must be text that is not empty and has no NUL, not ${quoted(name)}.`);
  }
  return dialect.spelling.quote(name);
}

const DEFAULT = keyword("DEFAULT");
const MOST_NAMES = 10_000;

/** The text that is the same in every statement of a dialect. */
interface Printed {
  readonly names: Map<string, string>;
  readonly lists: WeakMap<readonly Tree.Selection[], string>;
}

const printed = new WeakMap<Dialect, Printed>();
const fixedLists = new WeakSet<readonly Tree.Selection[]>();

/** A list of plain columns that is printed only once. It is worth it for a list that is kept and used again. */
export function fixedList(columns: readonly Tree.ColumnRef[]): readonly Tree.Selection[] {
  const list = columns.map((expr) => ({ expr }));
  fixedLists.add(list);
  return list;
}

/** Values are bound in the order in which they are printed, so each method prints from left to right. */
class Printer {
  readonly #dialect: Dialect;
  readonly #bind: (encoded: unknown) => string;
  readonly #printed: Printed;
  #resolve?: (field: Tree.FieldRef) => Tree.Expr;

  constructor(dialect: Dialect, bind: (encoded: unknown) => string) {
    this.#dialect = dialect;
    this.#bind = bind;
    this.#printed = printed.get(dialect) ?? printed.getOrInsert(dialect, { names: new Map(), lists: new WeakMap() });
  }

  statement(node: Tree.Statement): string {
    switch (node.kind) {
      case "select":
        return this.#select(node);
      case "insert":
        return this.#insert(node) + this.#returning(node);
      case "update":
        return `UPDATE ${this.expr(tableRef(node.table))} SET ${this.#assignments(node.set)}` +
          this.#clause("WHERE", node.where) + this.#returning(node);
      case "delete":
        return `DELETE FROM ${this.expr(tableRef(node.table))}` + this.#clause("WHERE", node.where) +
          this.#returning(node);
      case "fragment":
        return this.expr(node);
    }
  }

  expr(node: Tree.Expr): string {
    switch (node.kind) {
      case "fragment": {
        let text = node.texts[0];
        for (let i = 0; i < node.parts.length; i++) text += this.expr(node.parts[i]) + node.texts[i + 1];
        return text;
      }
      case "column":
        return node.table === undefined ? this.#name(node.name) : `${this.#name(node.table)}.${this.#name(node.name)}`;
      case "identifier":
        return node.parts.length === 1
          ? this.#name(node.parts[0])
          : node.parts.map((part) => this.#name(part)).join(".");
      case "value":
        return this.#bind(this.#encode(node));
      case "compare":
        return this.expr(spellComparison(node, this.#dialect));
      case "in":
        return this.expr(spellInList(node, this.#dialect));
      case "logic":
        return this.#logic(node.operator, node.operands);
      case "not":
        return `(NOT (${this.expr(node.operand)}))`;
      case "select":
        return `(${this.#select(node)})`;
      case "aggregate":
        return this.#aggregate(node);
      case "rowNumber":
        return `ROW_NUMBER() OVER (PARTITION BY ${this.#list(node.partitionBy)}${this.#orderBy(node.orderBy)})`;
      case "spelled":
        return this.expr(node.spell(this.#dialect));
      case "field":
        if (this.#resolve) return this.expr(this.#resolve(node));
        throw new QueryError(`field(${quoted(node.name)}) needs a model query around it. Use sql.identifier here.`);
      case "scoped": {
        const outer = this.#resolve;
        this.#resolve = node.resolve;
        const text = this.expr(node.body);
        this.#resolve = outer;
        return text;
      }
    }
  }

  #name(name: string): string {
    const { names } = this.#printed;
    let text = names.get(name);
    if (text !== undefined) return text;
    if (names.size >= MOST_NAMES) names.clear();
    names.set(name, text = quoteName(name, this.#dialect));
    return text;
  }

  #list(nodes: readonly Tree.Expr[]): string {
    return nodes.map((node) => this.expr(node)).join(", ");
  }

  #encode({ value, type, encoded }: Tree.Value): unknown {
    if (encoded || value === null) return value;
    if (type) return this.#dialect.values.codec(type).encode(value as never);
    checkUntyped(value);
    return this.#dialect.values.bind(value);
  }

  /** A long chain is printed as a balanced tree, because databases limit an expression's depth. */
  #logic(operator: string, operands: readonly Tree.Expr[]): string {
    if (operands.length <= 32) return `(${operands.map((operand) => this.expr(operand)).join(` ${operator} `)})`;
    const half = operands.length >> 1;
    return `(${this.#logic(operator, operands.slice(0, half))} ${operator} ${
      this.#logic(operator, operands.slice(half))
    })`;
  }

  #aggregate(node: Tree.Aggregate): string {
    if (!node.argument) return `${node.name}(*)`;
    const special = this.#dialect.spelling.aggregate(node, node.argument);
    if (special) return this.expr(special);
    return `${node.name}(${node.distinct ? "DISTINCT " : ""}${this.expr(node.argument)})`;
  }

  #clause(name: string, condition: Tree.Expr | undefined): string {
    return condition === undefined || condition === ALWAYS ? "" : ` ${name} ${this.expr(condition)}`;
  }

  #selections(columns: readonly Tree.Selection[]): string {
    const { lists } = this.#printed;
    let text = lists.get(columns);
    if (text !== undefined) return text;
    text = columns.map(({ expr, alias }) => this.expr(expr) + this.#alias(alias)).join(", ");
    if (fixedLists.has(columns)) lists.set(columns, text);
    return text;
  }

  #alias(alias: string | undefined): string {
    return alias === undefined ? "" : ` AS ${this.#name(alias)}`;
  }

  #source({ from, alias }: Tree.Source): string {
    return this.expr("kind" in from ? from : tableRef(from)) + this.#alias(alias);
  }

  #join(join: Tree.Join): string {
    if (join.type === "FULL" && !this.#dialect.supports.fullJoin) {
      throw new QueryError(`${this.#dialect.name} has no FULL JOIN. Use a union of a leftJoin and a rightJoin.`);
    }
    return ` ${join.type} JOIN ${this.#source(join)}${join.on ? ` ON ${this.expr(join.on)}` : ""}`;
  }

  #orderBy(terms: readonly Tree.OrderTerm[] | undefined): string {
    return terms?.length ? ` ORDER BY ${this.#list(terms.map((term) => spellOrderTerm(term, this.#dialect)))}` : "";
  }

  #select(node: Tree.Select): string {
    let text = "";
    if (node.with?.length) {
      const tables = node.with.map(({ name, select }) => `${this.#name(name)} AS ${this.expr(select)}`);
      text = `WITH ${node.with.some((table) => table.recursive) ? "RECURSIVE " : ""}${tables.join(", ")} `;
    }
    text += `SELECT ${node.distinct ? "DISTINCT " : ""}${this.#selections(node.columns)}`;
    if (node.source) text += ` FROM ${this.#source(node.source)}`;
    for (const join of node.joins ?? []) text += this.#join(join);
    text += this.#clause("WHERE", node.where);
    if (node.groupBy?.length) text += ` GROUP BY ${this.#list(node.groupBy)}`;
    text += this.#clause("HAVING", node.having);
    for (const { all, select } of node.unions ?? []) {
      const standsAlone = select.with || select.unions || select.orderBy ||
        (select.limit ?? select.offset) !== undefined;
      text += ` UNION ${all ? "ALL " : ""}${this.#select(standsAlone ? asTable(select) : select)}`;
    }
    text += this.#orderBy(node.orderBy);
    if (node.limit !== undefined) text += ` LIMIT ${this.expr(value(node.limit))}`;
    else if (node.offset) text += ` LIMIT ${this.#dialect.spelling.noLimit}`;
    if (node.offset) text += ` OFFSET ${this.expr(value(node.offset))}`;
    return node.lock ? text + this.#dialect.spelling.lock(node.lock) : text;
  }

  #insert({ table, columns, rows, conflict }: Tree.Insert): string {
    let text = `INSERT INTO ${this.expr(tableRef(table))} `;
    if (columns.length === 0) return text + this.#dialect.spelling.allDefaults;
    text += `(${columns.map((name) => this.#name(name)).join(", ")}) `;
    const byColumn = !("kind" in rows) && rows.length > 1 &&
      this.#dialect.spelling.rowsByColumn?.(table, columns, rows);
    if ("kind" in rows) text += this.#select(rows);
    else if (byColumn) text += this.expr(byColumn);
    else {
      for (let i = 0; i < rows.length; i++) {
        text += i === 0 ? "VALUES (" : "), (";
        for (let n = 0; n < columns.length; n++) text += (n === 0 ? "" : ", ") + this.expr(rows[i][n] ?? DEFAULT);
      }
      text += ")";
    }
    return conflict ? `${text} ${this.expr(this.#dialect.spelling.onConflict(conflict))}` : text;
  }

  #assignments(set: readonly Tree.Assignment[]): string {
    return set.map(({ column, value }) => `${this.#name(column)} = ${this.expr(value)}`).join(", ");
  }

  #returning({ returning }: Tree.Insert | Tree.Update | Tree.Delete): string {
    return returning ? ` RETURNING ${this.#selections(returning)}` : "";
  }
}
