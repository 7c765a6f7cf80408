/** Reads a client's query. Only what is listed here can come from outside, and hidden fields do not exist. */
import { wholeNumber } from "../database/arguments.ts";
import { LimitExceededError, QueryError } from "../errors/errors.ts";
import { checkOptions, isPlainObject, kindOf, quoted, suggest } from "../errors/hints.ts";
import type { Field } from "../model/fields.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { Relation } from "../model/relations.ts";
import { PATTERN_TESTS, QUANTIFIERS, WIRE_TESTS, type WireQuery, type WireTest } from "../protocol/wire_query.ts";
import { explaining, fromJsonForm } from "../sql/forms.ts";
import { elementOf, type ValueType } from "../sql/value_type.ts";
import { clientsCanFollow, clientsCanRead } from "./access/access.ts";
import { ANY_ROW, type Condition } from "./filters/conditions.ts";
import { fieldSubject, parseTest } from "./filters/field_tests.ts";
import { type Nearest, parseNearest, withNearest } from "./filters/nearest.ts";
import * as operators from "./filters/operators.ts";
import { withSearch } from "./filters/search.ts";
import { parseSortTerm } from "./reading/planner.ts";
import { narrowed, type QuerySpec, type SortTerm } from "./spec.ts";

const MAX_DEPTH = 16;
export const MAX_SORT_KEYS = 16;
/** Matching takes up to the length of the pattern times that of the text. */
const MAX_PATTERN = 256;
/** Each costs at most one pass over a table, so together they bound the work of a statement. */
const MOST = {
  "objects in its filter and its order": 1000,
  "filters through relations": 32,
  "text patterns": 32,
  "sort keys": MAX_SORT_KEYS,
};

/** What one query has used of its limits. */
class Reading {
  readonly #used = new Map<string, number>();

  /** A write's filter may have no empty part, which is what a variable that was not set leaves behind. */
  constructor(readonly forWrite: boolean) {}

  count(kind: keyof typeof MOST): void {
    const used = (this.#used.get(kind) ?? 0) + 1;
    if (used > MOST[kind]) throw new LimitExceededError(`A query may have at most ${MOST[kind]} ${kind}.`);
    this.#used.set(kind, used);
  }

  pattern(text: unknown): void {
    this.count("text patterns");
    if (typeof text !== "string" || text.length <= MAX_PATTERN) return;
    throw new LimitExceededError(`A text pattern may have at most ${MAX_PATTERN} characters.`);
  }

  filled<T>(parts: T[], subject: string): T[] {
    if (parts.length > 0 || !this.forWrite) return parts;
    throw new QueryError(`${subject} is empty, and a write does not take that for "any". Is a variable not set?`);
  }
}

/** The same functions as server code calls, so that there is one filter language. */
const TESTS: Record<
  WireTest,
  (operand: never, read: (json: unknown, item?: boolean) => unknown) => operators.Operator
> = {
  eq: (operand, read) => operators.eq(read(operand)),
  ne: (operand, read) => operators.ne(read(operand)),
  gt: (operand, read) => operators.gt(read(operand)),
  gte: (operand, read) => operators.gte(read(operand)),
  lt: (operand, read) => operators.lt(read(operand)),
  lte: (operand, read) => operators.lte(read(operand)),
  between: (operand, read) => {
    const [low, high, ...more] = listOf(operand, "between");
    if (high === undefined || more.length > 0) throw new QueryError("between takes two values: [low, high].");
    return operators.between(read(low), read(high));
  },
  in: (operand, read) => operators.oneOf(listOf(operand, "in").map((item) => read(item))),
  notIn: (operand, read) => operators.notOneOf(listOf(operand, "notIn").map((item) => read(item))),
  like: (text) => operators.like(text),
  ilike: (text) => operators.ilike(text),
  contains: (text) => operators.contains(text),
  startsWith: (text) => operators.startsWith(text),
  endsWith: (text) => operators.endsWith(text),
  has: (operand, read) => operators.has(read(operand, true)),
  isNull: (wanted) => {
    if (typeof wanted !== "boolean") throw new QueryError("isNull takes true or false.");
    return wanted ? operators.eq(null) : operators.ne(null);
  },
};

function listOf(given: unknown, name: string): unknown[] {
  if (Array.isArray(given)) return given;
  throw new QueryError(`${name} takes a list, not ${kindOf(given)}.`);
}

/** A null is refused: it is usually a variable that was not set, and dropping it would widen the filter. */
function entriesOf(given: unknown, subject: string, depth: number, reading: Reading): [string, unknown][] {
  if (depth > MAX_DEPTH) {
    throw new LimitExceededError(`A filter or an order may nest at most ${MAX_DEPTH} levels deep.`);
  }
  if (!isPlainObject(given)) throw new QueryError(`${subject} must be an object, not ${kindOf(given)}.`);
  reading.count("objects in its filter and its order");
  const entries = Object.entries(given);
  const [blank] = entries.find(([, item]) => item === null || item === undefined) ?? [];
  if (blank === undefined) return reading.filled(entries, subject);
  throw new QueryError(`${subject} has null for ${quoted(blank)}. Leave it out, or match NULL with { isNull: true }.`);
}

function memberOf(model: ModelMeta, name: string, action: string): Field | Relation {
  const [field, relation] = [model.findField(name), model.relations.get(name)];
  const member = field && clientsCanRead(field) ? field : relation && clientsCanFollow(relation) ? relation : undefined;
  const known = (): string[] =>
    [...model.fields.filter(clientsCanRead), ...model.relations.values().filter(clientsCanFollow)].map((item) =>
      item.property
    );
  return member ?? model.unknown(name, `Cannot ${action} ${model.name} by`, "field", known());
}

function fieldCondition(model: ModelMeta, field: Field, given: unknown, depth: number, reading: Reading): Condition {
  const subject = fieldSubject(model, field);
  const read = (json: unknown, item?: boolean): unknown => {
    const type: ValueType = item ? elementOf(field.column) : field.column;
    return explaining(
      () => fromJsonForm(json, type),
      (problem) => new QueryError(`${subject.action}: the value ${problem}.`),
    );
  };
  const operands = entriesOf(given, `The filter of ${field.property}`, depth, reading).map(([name, operand]) => {
    if (PATTERN_TESTS.includes(name)) reading.pattern(operand);
    if (Object.hasOwn(TESTS, name)) return parseTest(subject, TESTS[name as WireTest](operand as never, read))!;
    throw new QueryError(`${subject.action}: there is no test ${quoted(name)}. ${suggest(name, WIRE_TESTS)}`);
  });
  return { kind: "and", operands };
}

function relationCondition(relation: Relation, given: unknown, depth: number, reading: Reading): Condition {
  const related = (filter: unknown): Condition => {
    reading.count("filters through relations");
    return wireCondition(relation.target, filter, depth + 1, reading);
  };
  if (!relation.many) return { kind: "some", relation, operand: related(given) };
  const operands = entriesOf(given, `The filter of ${relation.property}`, depth, reading).map(
    ([name, filter]): Condition => {
      if (name === "some" || name === "every") return { kind: name, relation, operand: related(filter) };
      if (name === "none") return { kind: "not", operand: { kind: "some", relation, operand: related(filter) } };
      throw new QueryError(
        `${relation.property} holds many rows, and has no test ${quoted(name)}. ${suggest(name, QUANTIFIERS)}`,
      );
    },
  );
  return { kind: "and", operands };
}

function wireCondition(model: ModelMeta, where: unknown, depth: number, reading: Reading): Condition {
  const operands = entriesOf(where, `A filter of ${model.name}`, depth, reading).map(([name, given]): Condition => {
    if (name === "not") return { kind: "not", operand: wireCondition(model, given, depth + 1, reading) };
    if (name === "and" || name === "or") {
      return {
        kind: name,
        operands: reading.filled(listOf(given, name), `The list of ${name}`).map((item) =>
          wireCondition(model, item, depth + 1, reading)
        ),
      };
    }
    const member = memberOf(model, name, "filter");
    return "column" in member
      ? fieldCondition(model, member, given, depth, reading)
      : relationCondition(member, given, depth, reading);
  });
  return operands.length > 0 ? { kind: "and", operands } : ANY_ROW;
}

/** `{ author: { name: "ASC" } }` as `["author.name", "ASC"]`. */
function sortPath(model: ModelMeta, given: unknown, depth: number, reading: Reading): [string, unknown] {
  const [[name, rest] = [], ...more] = entriesOf(given, "Each item of orderBy", depth, reading);
  if (name === undefined || more.length > 0) {
    throw new QueryError(
      "Each item of orderBy names one field, so that their order is clear: [{ a: ASC }, { b: DESC }].",
    );
  }
  reading.count("sort keys");
  const member = memberOf(model, name, "sort");
  if ("column" in member) return [name, rest];
  const [path, direction] = sortPath(member.target, rest, depth + 1, reading);
  return [`${name}.${path}`, direction];
}

function sortTerm(model: ModelMeta, given: unknown, reading: Reading): SortTerm {
  const [path, direction] = sortPath(model, given, 0, reading);
  return parseSortTerm(model, path, direction as "ASC");
}

export function wireNearest(model: ModelMeta, given: NonNullable<WireQuery["nearest"]>): Nearest {
  checkOptions("nearest", given, ["field", "to", "metric"], QueryError);
  const known = model.fields.filter((field) => clientsCanRead(field) && field.column.type === "vector")
    .map(({ property }) => property);
  if (!known.includes(given.field)) {
    model.unknown(given.field, `Cannot find the nearest ${model.name} by`, "vector field", known);
  }
  const metric = given.metric ?? undefined;
  if (typeof (metric ?? "") !== "string") {
    throw new QueryError(`The metric of nearest is a name, not ${kindOf(metric)}.`);
  }
  return parseNearest(model, given.field, given.to, { metric });
}

/** Narrows, sorts and pages `spec` as a client asked. */
export function withWireQuery(
  spec: QuerySpec,
  { where, search, nearest, orderBy, limit, offset }: WireQuery,
  forWrite = false,
): QuerySpec {
  const reading = new Reading(forWrite);
  if (search !== undefined && search !== null) spec = withSearch(spec, search);
  if (nearest !== undefined && nearest !== null) spec = withNearest(spec, wireNearest(spec.model, nearest));
  return {
    ...narrowed(spec, where === undefined || where === null ? undefined : wireCondition(spec.model, where, 0, reading)),
    order: listOf(orderBy ?? [], "orderBy").map((item) => sortTerm(spec.model, item, reading)),
    limit: limit === undefined || limit === null ? undefined : wholeNumber("limit", limit),
    offset: offset === undefined || offset === null ? undefined : wholeNumber("offset", offset),
  };
}
