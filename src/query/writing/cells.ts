/** From an instance's or an update's values to the cells of a statement. */
import type { RowKey } from "../../database/returning.ts";
import { QueryError, ValidationError, type ValidationIssue } from "../../errors/errors.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta, TableMeta } from "../../model/metadata.ts";
import { formatDecimal, parseDecimal } from "../../sql/decimal.ts";
import { allOf, column, compare, spell, spelled, value } from "../../sql/expressions.ts";
import { accept, acceptWritten, explaining, InvalidValue } from "../../sql/forms.ts";
import { isExpression, toOperand } from "../../sql/sql.ts";
import type { Assignment, Expr, Value } from "../../sql/tree.ts";
import { isNumeric } from "../../sql/value_type.ts";
import type { Viewer } from "../access/access.ts";
import { Scope } from "../access/scope.ts";
import { operationOf } from "../filters/operators.ts";
import type { Instance } from "../instances/row_state.ts";
import { storedValue } from "../instances/snapshots.ts";

/** The value as it will be bound, or what the column's declaration has against it. */
export function tryCell({ column, property }: Field, given: unknown): Value | ValidationIssue {
  try {
    if (given === null && !column.nullable) throw new InvalidValue("must not be null");
    return value(acceptWritten(given, column), column);
  } catch (error) {
    if (error instanceof InvalidValue) return { path: property, message: error.message };
    throw error;
  }
}

export function cellsOf(model: TableMeta, row: Instance, fields: readonly Field[]): Map<string, Value> {
  const cells = new Map<string, Value>();
  const issues: ValidationIssue[] = [];
  for (const field of fields) {
    const cell = tryCell(field, row[field.property]);
    if ("kind" in cell) cells.set(field.column.name, cell);
    else issues.push(cell);
  }
  if (issues.length > 0) throw new ValidationError(model.name, issues);
  return cells;
}

export function rowKeyOf({ key }: TableMeta): RowKey {
  // A table made by hand may number its rows without its model saying so.
  const numbered = key.length === 1 && ["integer", "bigint"].includes(key[0].column.type) && !key[0].column.default;
  return { columns: key.map(({ column }) => column.name), identity: numbered ? key[0].column.name : undefined };
}

export function fieldEquals(model: TableMeta, field: Field, given: unknown): Expr {
  const type = field.column;
  const checked = explaining(
    () => accept(given, type),
    (problem) => new QueryError(`Cannot find a row of ${model.name} by "${field.property}": the value ${problem}.`),
  );
  return compare(column(type.name, model.table.name), "=", value(checked, type), type);
}

/** Finds an instance's row by the key that is stored, which a save may be about to change. */
export function storedRow(model: TableMeta, row: Instance, action: string): Expr {
  return allOf(model.requireKey(action).map((field) => fieldEquals(model, field, storedValue(row, field))));
}

function added(model: TableMeta, field: Field, operand: unknown, negative: boolean): Expr {
  const type = field.column;
  const refuse = (problem: string): Error =>
    new QueryError(`Cannot add to ${model.name}.${field.property}: ${problem}.`);
  if (!isNumeric(type)) throw refuse("it is not a number");
  let amount = explaining(() => acceptWritten(operand, type), (problem) => refuse(`the amount ${problem}`));
  if (amount === null) throw refuse("the amount is null");
  if (negative && typeof amount === "string") {
    const { units, scale } = parseDecimal(amount)!;
    amount = formatDecimal({ units: -units, scale });
  } else if (negative) amount = -(amount as number);
  const current = column(type.name, model.table.name);
  return spelled(({ spelling }) =>
    spelling.add(type.nullable ? spell`COALESCE(${current}, 0)` : current, value(amount, type), type)
  );
}

/** `increment(…)`, a fragment or a subquery as the new value of a field. A plain value gives `undefined`. */
export function expressionFor(
  model: ModelMeta,
  field: Field,
  given: unknown,
  inUpsert = false,
  viewer?: Viewer,
): Expr | undefined {
  const operation = operationOf(given);
  const computed = isExpression(given)
    ? Scope.root(model, viewer).around(toOperand(given), inUpsert)
    : operation?.kind === "add"
    ? added(model, field, operation.operand, operation.negative)
    : undefined;
  return computed && spelled(({ spelling }) => spelling.fitted?.(computed, field.column) ?? computed);
}

/** Gives a new row its times and its version, for which a table made by hand may have no default. */
export function withFirstStamps({ roles }: TableMeta, cells: Map<string, Value>, now: Date): Map<string, Value> {
  for (const field of [roles.createdAt, roles.updatedAt, roles.version]) {
    if (!field || cells.has(field.column.name)) continue;
    cells.set(field.column.name, value(field === roles.version ? 1 : now, field.column));
  }
  return cells;
}

/** Adds what every write to a stored row also sets, unless the caller sets it: its time and its version. */
export function stamped(model: TableMeta, set: readonly Assignment[]): readonly Assignment[] {
  const { updatedAt, version } = model.roles;
  if (!updatedAt && !version) return set;
  const stamps = [
    updatedAt && { column: updatedAt.column.name, value: value(new Date(), updatedAt.column) },
    version && { column: version.column.name, value: added(model, version, 1, false) },
  ];
  return [
    ...set,
    ...stamps.filter((stamp): stamp is Assignment => !!stamp && !set.some((own) => own.column === stamp.column)),
  ];
}
