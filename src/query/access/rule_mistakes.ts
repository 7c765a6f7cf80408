/** Finds what would let a rule's filter match more rows than its author meant, such as a claim that a user lacks. */
import { isPlainObject } from "../../errors/hints.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { Sql } from "../../sql/sql.ts";
import type { Expr } from "../../sql/tree.ts";
import { operationOf, skip } from "../filters/operators.ts";

const EMPTY = "its filter is or holds an empty one, which would match every row. Return true for that";

function firstOf<T>(items: Iterable<T>, mistake: (item: T) => string | undefined): string | undefined {
  for (const item of items) {
    const found = mistake(item);
    if (found) return found;
  }
}

function inSql(node: Expr, property: string): string | undefined {
  if (node.kind === "fragment") return firstOf(node.parts, (part) => inSql(part, property));
  return node.kind === "value" ? inValue(node.value, property) : undefined;
}

function inValue(given: unknown, property: string): string | undefined {
  if (given === undefined) return `${property} is undefined. Deny a user who lacks it: user?.claim ? { … } : false`;
  if (given === null) {
    return `${property} is null, which would match every row that has none. Write isNull() if you mean that`;
  }
  if (given === skip) return `${property} is skip, which would drop the condition. Leave it out instead`;
  return given instanceof Sql ? inSql(Sql.node(given), "a value in its sql") : undefined;
}

function inLogic(given: unknown, inLeaf: (leaf: unknown) => string | undefined): string | undefined {
  const operation = operationOf(given);
  if (operation?.kind === "not") return inLogic(operation.operand, inLeaf);
  if (operation?.kind !== "and" && operation?.kind !== "or") return inLeaf(given);
  if (operation.kind === "and" && operation.operands.length === 0) return EMPTY;
  return firstOf(operation.operands, (operand) => inLogic(operand, inLeaf));
}

function inMember(model: ModelMeta, property: string, given: unknown): string | undefined {
  const target = model.relations.get(property)?.target;
  return inLogic(given, (leaf) => {
    const operation = operationOf(leaf);
    switch (operation?.kind) {
      case "compare":
        return operation.meansNull ? undefined : inValue(operation.operand, property);
      case "in": {
        const { operand } = operation;
        const items = Array.isArray(operand) || operand instanceof Set ? operand : [operand];
        return firstOf(items, (item) => inValue(item, property));
      }
      case "path":
        return inMember(model, property, operation.operand);
      case "some":
      case "every":
      case "none": {
        // `some({})` asks whether there are any, which is a real test.
        const isAny = isPlainObject(operation.operand) && Object.keys(operation.operand).length === 0;
        return target && !isAny ? mistakeIn(target, operation.operand) : undefined;
      }
      default:
        return target && isPlainObject(leaf) ? mistakeIn(target, leaf) : inValue(leaf, property);
    }
  });
}

export function mistakeIn(model: ModelMeta, filter: unknown): string | undefined {
  return inLogic(filter, (leaf) => {
    if (!isPlainObject(leaf)) return inValue(leaf, "a part of its filter");
    const members = Object.entries(leaf);
    return members.length === 0 ? EMPTY : firstOf(members, ([property, given]) => inMember(model, property, given));
  });
}
