/** The part of a filter that tests one value. */
import { QueryError } from "../../errors/errors.ts";
import { isPlainObject, kindOf } from "../../errors/hints.ts";
import type { Field } from "../../model/fields.ts";
import type { TableMeta } from "../../model/metadata.ts";
import type { JsonPath } from "../../sql/dialect.ts";
import { accept, acceptText, explaining } from "../../sql/forms.ts";
import { isExpression, isSubquery, SUBQUERY, toOperand } from "../../sql/sql.ts";
import type { ComparisonOperator, Expr, Select } from "../../sql/tree.ts";
import {
  BOOLEAN,
  elementOf,
  FLOAT,
  isOrdered,
  isTextual,
  JSON_VALUE,
  TEXT,
  type ValueType,
} from "../../sql/value_type.ts";
import { combine, type Condition, parseLogic, UNDEFINED_HINT } from "./conditions.ts";
import { type Operation, Operator } from "./operators.ts";

/** What is tested: a field, what lies at a path inside it, or an aggregate of it. */
export interface Subject {
  /** Begins an error: `Cannot filter Post by "title"`. */
  readonly action: string;
  readonly type: ValueType;
  readonly field?: Field;
  readonly path?: JsonPath;
  readonly expr?: Expr;
  /** `"7"` is then taken for 7. */
  readonly ofClaims?: boolean;
}

export type FieldTest =
  & { readonly subject: Subject }
  & (
    | { readonly kind: "null" }
    | { readonly kind: "compare"; readonly operator: ComparisonOperator; readonly value: unknown }
    | { readonly kind: "compareExpr"; readonly operator: ComparisonOperator; readonly expr: Expr }
    | { readonly kind: "in"; readonly values: readonly unknown[] }
    | { readonly kind: "inSelect"; readonly select: Select }
    | { readonly kind: "like"; readonly pattern: string; readonly ignoreCase: boolean }
    | { readonly kind: "has"; readonly value: unknown }
  );

export function fieldSubject(model: TableMeta, field: Field): Subject {
  return { action: `Cannot filter ${model.name} by "${field.property}"`, type: field.column, field };
}

function refuse({ action }: Subject, problem: string): QueryError {
  return new QueryError(`${action}: ${problem}.`);
}

/** Copied, so that changing a Date or an array afterwards does not change the query. */
function checked(subject: Subject, given: unknown, type = subject.type): unknown {
  if (given === undefined) throw refuse(subject, `the value ${UNDEFINED_HINT}`);
  const hint = isPlainObject(given) && type.type !== "json" ? ". Operators are functions, such as gt(5)" : "";
  const isDigits = subject.ofClaims && typeof given === "string" && /^(0|-?[1-9]\d{0,18})$/.test(given) &&
    !type.conversion;
  const meant = isDigits && type.type === "integer"
    ? Number(given)
    : isDigits && type.type === "bigint"
    ? BigInt(given)
    : given;
  const value = explaining(() => accept(meant, type), (problem) => refuse(subject, `the value ${problem}${hint}`));
  if (typeof value !== "object" || value === null) return value;
  return value instanceof Date ? new Date(value.getTime()) : structuredClone(value);
}

/** Inside JSON there is no declared type, so the operand's own decides what it can match. */
function typedFor(subject: Subject, operand: unknown): Subject {
  if (!subject.path) return subject;
  const kind = typeof operand;
  return {
    ...subject,
    type: kind === "string" ? TEXT : kind === "number" ? FLOAT : kind === "boolean" ? BOOLEAN : JSON_VALUE,
  };
}

function comparison(whole: Subject, operator: ComparisonOperator, operand: unknown): Condition {
  const subject = typedFor(whole, operand);
  const isEquality = operator === "=" || operator === "<>";
  if (!isEquality && !isOrdered(subject.type)) throw refuse(subject, "JSON and arrays have no order");
  if (isExpression(operand)) return { kind: "compareExpr", subject, operator, expr: toOperand(operand) };
  if (operand !== null) return { kind: "compare", subject, operator, value: checked(subject, operand) };
  if (!isEquality) throw refuse(subject, `nothing is ${operator} null`);
  return operator === "=" ? { kind: "null", subject } : { kind: "not", operand: { kind: "null", subject } };
}

function membership(subject: Subject, operand: unknown): Condition | undefined {
  if (isSubquery(operand)) {
    const select = operand[SUBQUERY]();
    if (select.columns.length === 1) return { kind: "inSelect", subject, select };
    throw refuse(subject, `the subquery must give one column. Add select(["field"]) to it`);
  }
  if (!Array.isArray(operand) && !(operand instanceof Set)) {
    throw refuse(subject, `oneOf takes a list or a query, not ${kindOf(operand)}`);
  }
  const items = [...operand];
  if (!isOrdered(subject.type)) return combine("or", items.map((item) => comparison(subject, "=", item)));
  return { kind: "in", subject, values: items.map((item) => checked(subject, item)) };
}

function pathOf(subject: Subject, path: unknown): JsonPath {
  if (subject.type.type !== "json" || subject.type.array) throw refuse(subject, "jsonPath needs a json column");
  const steps = typeof path === "string"
    ? path.split(".").map((step) => /^\d+$/.test(step) ? Number(step) : step)
    : path;
  const isStep = (step: unknown): boolean =>
    typeof step === "string"
      ? step.isWellFormed() && !step.includes("\0")
      : Number.isInteger(step) && Number(step) >= 0;
  if (Array.isArray(steps) && steps.length > 0 && steps.every(isStep)) return [...subject.path ?? [], ...steps];
  throw refuse(subject, `a JSON path is "a.b.0", or a list of keys and indexes`);
}

function parseOperation(subject: Subject, operation: Operation): Condition | undefined {
  switch (operation.kind) {
    case "compare":
      return comparison(subject, operation.operator, operation.operand);
    case "in":
      return membership(subject, operation.operand);
    case "like": {
      const text = explaining(() => acceptText(operation.text), (problem) => refuse(subject, `the text ${problem}`));
      const typed = typedFor(subject, text);
      if (!isTextual(typed.type)) throw refuse(subject, "only text can match a pattern");
      return { kind: "like", subject: typed, pattern: operation.pattern(text), ignoreCase: operation.ignoreCase };
    }
    case "has":
      if (!subject.type.array || subject.type.type === "json" || operation.operand === null) {
        throw refuse(subject, "has(…) needs an array column of anything but json, and an item that is not null");
      }
      return { kind: "has", subject, value: checked(subject, operation.operand, elementOf(subject.type)) };
    case "path":
      return parseTest({ ...subject, type: JSON_VALUE, path: pathOf(subject, operation.path) }, operation.operand);
    default:
      throw refuse(
        subject,
        operation.kind === "add" ? "increment belongs in update" : `${operation.kind}(…) needs a relation`,
      );
  }
}

export function parseTest(subject: Subject, given: unknown): Condition | undefined {
  return parseLogic(
    given,
    (leaf) =>
      leaf instanceof Operator ? parseOperation(subject, Operator.operation(leaf)) : comparison(subject, "=", leaf),
  );
}
