/** Which of a table's rows exist for a query. SQL and the sync engine both start from this. */
import type { ModelMeta, TableMeta } from "../../model/metadata.ts";
import { type Condition, parseFilter } from "../filters/conditions.ts";
import { fieldSubject } from "../filters/field_tests.ts";
import type { Visibility } from "../spec.ts";
import { ruleFor, type Viewer } from "./access.ts";

const NO_ROW: Condition = { kind: "or", operands: [] };

/** The conditions of soft deletes, the default scope and the read rule. */
export function visibleRows(
  table: TableMeta,
  viewer: Viewer | undefined,
  { trashed, unscoped }: Visibility = {},
): Condition[] {
  const [{ deletedAt }, { defaultScope }] = [table.roles, table.options];
  const own: Condition[] = [];
  if (deletedAt && trashed !== "with") {
    const live: Condition = { kind: "null", subject: fieldSubject(table, deletedAt) };
    own.push(trashed === "only" ? { kind: "not", operand: live } : live);
  }
  if (defaultScope !== undefined && !unscoped) {
    const scope = parseFilter(table as ModelMeta, typeof defaultScope === "function" ? defaultScope() : defaultScope);
    if (scope) own.push(scope);
  }
  const rule = ruleFor(table, "read", viewer);
  return [...own.map((operand): Condition => ({ kind: "rule", operand })), ...rule === true ? [] : [rule || NO_ROW]];
}
