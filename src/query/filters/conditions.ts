/** Checks a user's filter against the model, and turns it into plain data. */
import { QueryError } from "../../errors/errors.ts";
import { isPlainObject, kindOf } from "../../errors/hints.ts";
import { LazyRelation } from "../../model/lazy_relation.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { Relation } from "../../model/relations.ts";
import { Sql, toOperand } from "../../sql/sql.ts";
import type { Expr } from "../../sql/tree.ts";
import type { Instance } from "../instances/row_state.ts";
import { keyTextOf } from "../instances/snapshots.ts";
import { fieldSubject, type FieldTest, parseTest } from "./field_tests.ts";
import { oneOf, operationOf, Operator, skip } from "./operators.ts";

export type Condition =
  | FieldTest
  | { readonly kind: "and" | "or"; readonly operands: readonly Condition[] }
  | { readonly kind: "not"; readonly operand: Condition }
  /** An access rule's filter, which sees every row and every column. */
  | { readonly kind: "rule"; readonly operand: Condition }
  | { readonly kind: "raw"; readonly expr: Expr }
  | { readonly kind: "some" | "every"; readonly relation: Relation; readonly operand: Condition }
  /** The row is at the far end of `relation` from the parent that has this key. */
  | { readonly kind: "belongs"; readonly relation: Relation; readonly key: readonly unknown[] };

export const ANY_ROW: Condition = { kind: "and", operands: [] };

export const UNDEFINED_HINT = "is undefined. Use null for IS NULL, or `skip` to leave the condition out";

/** `undefined` stands for a condition that was skipped, which is not the same as one that is always true. */
type Parse = (given: unknown) => Condition | undefined;

export function combine(kind: "and" | "or", parts: readonly (Condition | undefined)[]): Condition | undefined {
  const operands = parts.filter((part) => part !== undefined);
  if (operands.length === 0 && parts.length > 0) return undefined;
  return operands.length === 1 ? operands[0] : { kind, operands };
}

/** Handles `skip`, `and`, `or` and `not`, which work alike at every level, and leaves the rest to `parseLeaf`. */
export function parseLogic(given: unknown, parseLeaf: Parse): Condition | undefined {
  if (given === skip) return undefined;
  const operation = operationOf(given);
  if (operation?.kind === "and" || operation?.kind === "or") {
    return combine(operation.kind, operation.operands.map((operand) => parseLogic(operand, parseLeaf)));
  }
  if (operation?.kind !== "not") return parseLeaf(given);
  const operand = parseLogic(operation.operand, parseLeaf);
  return operand && { kind: "not", operand };
}

/** One subquery for all of the rows: one for each would take a planner minutes at a few thousand. */
function matchRows(relation: Relation, rows: readonly object[], refuse: (problem: string) => Error): Condition {
  const key = relation.target.requireKey("filter by a row of").map(({ property }) => property);
  const keys = rows.map((row) => key.map((property) => Reflect.get(row, property)));
  if (keys.flat().includes(undefined)) throw refuse("that row has no key yet. Save it first");
  // Rows that share the rest of a composite key share one list of its last part.
  const groups = Map.groupBy(keys.keys(), (i) => keyTextOf(rows[i] as Instance, relation.target.key.slice(0, -1)));
  const operands = [...groups.values()].map((members) => {
    const parts = [...keys[members[0]].slice(0, -1), oneOf(members.map((i) => keys[i].at(-1)))];
    return parseFilter(relation.target, Object.fromEntries(key.map((property, i) => [property, parts[i]])))!;
  });
  return { kind: "some", relation, operand: { kind: "or", operands } };
}

function parseRelated(relation: Relation, given: unknown, ofClaims: boolean): Condition | undefined {
  const { model, target, property, many } = relation;
  const refuse = (problem: string): Error =>
    new QueryError(`Cannot filter ${model.name} by "${property}": ${problem}.`);
  if (given === undefined) throw refuse(`the value ${UNDEFINED_HINT}`);
  const operation = operationOf(given);
  if (operation?.kind === "some" || operation?.kind === "every" || operation?.kind === "none") {
    const operand = parseFilter(target, operation.operand, ofClaims);
    if (!operand) return undefined;
    if (operation.kind === "none") return { kind: "not", operand: { kind: "some", relation, operand } };
    return { kind: operation.kind, relation, operand };
  }
  if (many) throw refuse("it holds many rows. Say how many must match, with some(…), every(…) or none(…)");
  if (operation?.kind === "compare" && (operation.operator === "=" || operation.operator === "<>")) {
    const same = parseRelated(relation, operation.operand, ofClaims);
    return same && operation.operator === "<>" ? { kind: "not", operand: same } : same;
  }
  if (operation?.kind === "in" && (Array.isArray(operation.operand) || operation.operand instanceof Set)) {
    const { rows, others = [] } = Object.groupBy(
      operation.operand,
      (item) => item instanceof target.Class ? "rows" : "others",
    );
    const ofRows = rows ? [matchRows(relation, rows, refuse)] : [];
    return combine("or", [...ofRows, ...others.map((item) => parseRelated(relation, item, ofClaims))]);
  }
  if (given === null) return { kind: "not", operand: { kind: "some", relation, operand: ANY_ROW } };
  if (given instanceof target.Class) return matchRows(relation, [given], refuse);
  LazyRelation.assertNotMoved(given);
  if (!isPlainObject(given) && !(given instanceof Sql)) {
    throw refuse(`it takes a filter of ${target.name}, an instance of it or null, not ${kindOf(given)}`);
  }
  const operand = parseFilter(target, given, ofClaims);
  return operand && { kind: "some", relation, operand };
}

function parseProperty(model: ModelMeta, property: string, given: unknown, ofClaims: boolean): Condition | undefined {
  const field = model.findField(property);
  if (field) return parseTest({ ...fieldSubject(model, field), ofClaims }, given);
  const relation = model.relations.get(property);
  if (relation) return parseLogic(given, (leaf) => parseRelated(relation, leaf, ofClaims));
  const known = [...model.fields.map((item) => item.property), ...model.relations.keys()];
  return model.unknown(property, `Cannot filter ${model.name} by`, "field", known);
}

/** `ofClaims`: the values come from a token, where a number is often text. */
export function parseFilter(model: ModelMeta, filter: unknown, ofClaims = false): Condition | undefined {
  return parseLogic(filter, (given) => {
    if (given instanceof Sql) return { kind: "raw", expr: toOperand(given) };
    if (isPlainObject(given)) {
      return combine(
        "and",
        Object.keys(given).map((property) => parseProperty(model, property, given[property], ofClaims)),
      );
    }
    throw new QueryError(
      given === undefined
        ? `A filter of ${model.name} ${UNDEFINED_HINT}.`
        : `A filter of ${model.name} is an object of conditions by field, and(…), or(…), not(…) or a sql\`…\` ` +
          `fragment, not ${given instanceof Operator ? "a test without its field" : kindOf(given)}.`,
    );
  });
}
