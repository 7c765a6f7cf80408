import { QueryError } from "../../errors/errors.ts";
import { isPlainObject, kindOf, quoted, suggest } from "../../errors/hints.ts";
import { accept, acceptText, explaining } from "../../sql/forms.ts";
import {
  allOf,
  anyOf,
  compare,
  exists,
  inList,
  inSelect,
  isNull,
  like,
  negate,
  spell,
  spelled,
  value,
} from "../../sql/expressions.ts";
import { fragmentFromText } from "../../sql/placeholders.ts";
import { isExpression, isSubquery, selectOf, Sql, type Subquery, toOperand } from "../../sql/sql.ts";
import type { Expr } from "../../sql/tree.ts";
import { TIMESTAMP } from "../../sql/value_type.ts";
import { COMPARISONS, parseComparisons, parseOperand } from "./grammar.ts";

/**
 * A column, a function of one, or a `sql` fragment.
 * @internal
 */
export type Operand = string | Sql;

/**
 * The arguments of `where` and its kin.
 * @internal
 */
export type ConditionArguments =
  | [left: Operand, operator: string, value: unknown]
  | [condition: Sql | string | ((group: ConditionGroup) => ConditionGroup)];

const WORD_OPERATORS = [
  ...["LIKE", "ILIKE", "IN", "BETWEEN"].flatMap((operator) => [operator, `NOT ${operator}`]),
  "IS",
  "IS NOT",
];

export function operandOf(operand: Operand): Expr {
  return operand instanceof Sql ? toOperand(operand) : parseOperand(operand);
}

function refuse(left: Operand, problem: string): QueryError {
  return new QueryError(`Cannot filter by ${typeof left === "string" ? quoted(left) : "a fragment"}: ${problem}.`);
}

function scalar(left: Operand, given: unknown): unknown {
  if (given === undefined) {
    throw refuse(left, "the value is undefined. Pass null to match NULL, or leave the filter out");
  }
  if (Array.isArray(given) || isPlainObject(given)) throw refuse(left, `it needs a single value, not ${kindOf(given)}`);
  return given instanceof Date
    ? explaining(() => accept(given, TIMESTAMP), (problem) => refuse(left, `the value ${problem}`))
    : given;
}

function comparison(left: Operand, operator: string, given: unknown): Expr {
  const operand = operandOf(left);
  const symbol = COMPARISONS.get(operator)!;
  if (isExpression(given)) return compare(operand, symbol, toOperand(given));
  if (given === null) {
    if (symbol !== "=" && symbol !== "<>") throw refuse(left, `nothing is ${operator} null`);
    return symbol === "=" ? isNull(operand) : negate(isNull(operand));
  }
  // A Date says that the column holds instants, in whatever form they were written.
  const type = given instanceof Date ? TIMESTAMP : undefined;
  return compare(operand, symbol, value(scalar(left, given), type), type);
}

function positive(left: Operand, operator: string, given: unknown): Expr {
  switch (operator) {
    case "IS":
      if (given !== null && typeof given !== "boolean") throw refuse(left, "IS takes null, true or false");
      return given === null ? isNull(operandOf(left)) : spell`(${comparison(left, "=", given)}) IS TRUE`;
    case "LIKE":
    case "ILIKE": {
      const pattern = explaining(() => acceptText(given), (problem) => refuse(left, `the pattern ${problem}`));
      return like(operandOf(left), pattern, operator === "ILIKE");
    }
    case "BETWEEN":
      if (!Array.isArray(given) || given.length !== 2) throw refuse(left, "BETWEEN takes [low, high]");
      return allOf([comparison(left, ">=", given[0]), comparison(left, "<=", given[1])]);
    default: {
      if (isSubquery(given)) return inSelect(operandOf(left), selectOf(given));
      if (given instanceof Sql) return spell`${operandOf(left)} IN ${toOperand(given)}`;
      if (!Array.isArray(given)) throw refuse(left, `IN takes a list or a query, not ${kindOf(given)}`);
      const values = Array.from(given, (item) => scalar(left, item));
      const dates = values.every((item) => item === null || item instanceof Date);
      return inList(operandOf(left), values, dates ? TIMESTAMP : undefined);
    }
  }
}

export function conditionOf(args: ConditionArguments): Expr | undefined {
  if (args.length === 1) {
    const [condition] = args;
    if (typeof condition !== "function") {
      return condition instanceof Sql ? toOperand(condition) : parseComparisons(condition);
    }
    const group = condition(new ConditionGroup());
    if (group instanceof ConditionGroup) return Filterable.conditionOf(group);
    throw new QueryError("A group's callback must return the group: (group) => group.where(…).orWhere(…).");
  }
  if (args.length !== 3) throw new QueryError(`A condition has three parts, such as where("id", "=", 7).`);
  const [left, written, given] = args;
  const operator = typeof written === "string" ? written.trim().toUpperCase().replace(/\s+/g, " ") : "";
  if (COMPARISONS.has(operator)) return comparison(left, operator, given);
  if (!WORD_OPERATORS.includes(operator)) {
    const known = [...COMPARISONS.keys(), ...WORD_OPERATORS];
    throw refuse(left, `there is no operator ${quoted(written)}. ${suggest(operator, known)} For others, use sql\`…\``);
  }
  const condition = positive(left, operator.replace(/^NOT | NOT$/, ""), given);
  return operator.includes("NOT") ? negate(condition) : condition;
}

/**
 * The `where` methods. Each adds to everything before it, so `a.orWhere(b).where(c)` is `(a OR b) AND c`.
 * @internal
 */
export abstract class Filterable<Self> {
  protected abstract get condition(): Expr | undefined;
  protected abstract withCondition(condition: Expr | undefined): Self;

  /** A group's conditions as one expression. */
  static conditionOf(group: ConditionGroup): Expr | undefined {
    return (group as Filterable<ConditionGroup>).condition;
  }

  /** Narrows by `(column, operator, value)`, a `sql` fragment, or a callback that builds a bracketed group. */
  where(...args: ConditionArguments): Self {
    return this.#and(conditionOf(args));
  }

  /** The same as `where`. */
  andWhere(...args: ConditionArguments): Self {
    return this.where(...args);
  }

  /** Widens: rows that match everything so far, or this. */
  orWhere(...args: ConditionArguments): Self {
    const added = conditionOf(args);
    return this.withCondition(added ? anyOf([this.condition, added]) : this.condition);
  }

  whereNot(...args: ConditionArguments): Self {
    const added = conditionOf(args);
    return this.#and(added && negate(added));
  }

  /** The list may have any length. An empty one matches nothing. */
  whereIn(left: Operand, values: readonly unknown[] | Subquery): Self {
    return this.where(left, "IN", values);
  }

  whereNotIn(left: Operand, values: readonly unknown[] | Subquery): Self {
    return this.where(left, "NOT IN", values);
  }

  whereNull(left: Operand): Self {
    return this.where(left, "IS", null);
  }

  whereNotNull(left: Operand): Self {
    return this.where(left, "IS NOT", null);
  }

  /** Both ends are included. */
  whereBetween(left: Operand, ...range: [low: unknown, high: unknown] | [range: readonly [unknown, unknown]]): Self {
    return this.where(left, "BETWEEN", range.length === 1 ? range[0] : range);
  }

  /** Case-sensitive on every database. */
  whereLike(left: Operand, pattern: string): Self {
    return this.where(left, "LIKE", pattern);
  }

  whereExists(query: Subquery): Self {
    return this.#and(exists(selectOf(query)));
  }

  /** A `sql` fragment, or trusted text with `$1` or `?` placeholders. */
  whereRaw(condition: Sql | string, params: readonly unknown[] = []): Self {
    if (condition instanceof Sql && params.length === 0) return this.where(condition);
    if (typeof condition !== "string" || !Array.isArray(params)) {
      throw new QueryError("whereRaw takes a sql`…` fragment alone, or text and an array of its values.");
    }
    const values = [...params];
    return this.#and(spell`(${spelled((dialect) => fragmentFromText(condition, values, dialect))})`);
  }

  #and(added: Expr | undefined): Self {
    return this.withCondition(added ? allOf([this.condition, added]) : this.condition);
  }
}

/** Conditions in brackets. `where` hands one to its callback. */
export class ConditionGroup extends Filterable<ConditionGroup> {
  readonly #condition?: Expr;

  constructor(condition?: Expr) {
    super();
    this.#condition = condition;
  }

  protected override get condition(): Expr | undefined {
    return this.#condition;
  }

  protected override withCondition(condition: Expr | undefined): ConditionGroup {
    return new ConditionGroup(condition);
  }
}
