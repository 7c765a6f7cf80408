import type { Adapter } from "../../database/adapter.ts";
import type { Database } from "../../database/database.ts";
import type { ValidationIssue } from "../../errors/errors.ts";
import type { RuleRecord } from "../../model/declarations.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { ValidatorContext } from "../../model/validators.ts";
import { accept } from "../../sql/forms.ts";
import type { TableDescription } from "../../sql/table.ts";
import { type Instance, modelOf, stateOf } from "../instances/row_state.ts";
import { dirtyFields } from "../instances/snapshots.ts";
import { tryCell } from "../writing/cells.ts";

const described = new WeakMap<Database, { version: number; tables: Map<ModelMeta, TableDescription> }>();

/** A table made by hand may have a default that its model does not mention, so it has the last word. */
export async function tableFills(adapter: Adapter, model: ModelMeta, { column: { name } }: Field): Promise<boolean> {
  const { database, dialect } = adapter;
  let known = described.get(database);
  if (known?.version !== database.schemaVersion) {
    described.set(database, known = { version: database.schemaVersion, tables: new Map() });
  }
  const table = known.tables.get(model) ?? (await dialect.introspect(adapter.rows, model.table))[0];
  if (table) known.tables.set(model, table);
  const found = table?.columns.find((item) => item.name.toLowerCase() === name.toLowerCase());
  return found !== undefined &&
    (found.default !== undefined || found.identity === true || found.computed !== undefined);
}

export function needsValue({ column, initial }: Field): boolean {
  return !column.nullable && !column.default && !column.identity && !column.computed && !initial;
}

/** A function is asked only if a rule reads the adapter, so that values can be validated with no database. */
type Source = Adapter | (() => Adapter);

function contextFor(property: string, source: Source): ValidatorContext {
  if (typeof source !== "function") return { property, adapter: source };
  return {
    property,
    get adapter(): Adapter {
      return source();
    },
  };
}

async function ruleIssues({ property, rule }: RuleRecord, row: Instance, adapter: Source): Promise<ValidationIssue[]> {
  const subject = property === "" ? row : row[property];
  if (subject === null || subject === undefined) return [];
  if ("~standard" in rule) {
    const { issues = [] } = await rule["~standard"].validate(property === "" ? plainValues(row) : subject);
    return issues.map(({ message, path = [] }) => {
      const steps = path.map((step) => String(typeof step === "object" ? step.key : step));
      return { path: [property, ...steps].filter((step) => step !== "").join("."), message };
    });
  }
  const valid = await rule.validator(subject, row, contextFor(property, adapter));
  return valid ? [] : [{ path: rule.path ?? property, message: rule.message ?? "is not valid" }];
}

/** A schema for the whole row may refuse unknown keys, so it does not get the relations. */
function plainValues(row: Instance): Instance {
  const { relations } = modelOf(row);
  return Object.fromEntries(Object.entries(row).filter(([name, item]) => item !== undefined && !relations.has(name)));
}

function hasRightType({ column }: Field, given: unknown): boolean {
  try {
    return accept(given, column) !== null;
  } catch {
    return false;
  }
}

/** A promise only where something has to be asked, which spares a bulk insert one for each row. */
type Issues = ValidationIssue[] | Promise<ValidationIssue[]>;

async function withRuleIssues(
  row: Instance,
  rules: readonly RuleRecord[],
  adapter: Source,
  issues: ValidationIssue[],
  mistyped: readonly string[],
): Promise<ValidationIssue[]> {
  for (const rule of rules) {
    if (mistyped.includes(rule.property)) continue;
    try {
      issues.push(...await ruleIssues(rule, row, adapter));
    } catch (error) {
      // A rule that reads other fields may trip over one that is already reported.
      if (!(error instanceof TypeError && mistyped.length > 0)) throw error;
    }
  }
  return issues;
}

/** Adds what the columns and the rules have against some fields' values. A rule never sees a value of the wrong type. */
export function fieldIssues(
  row: Instance,
  fields: readonly Field[],
  rules: readonly RuleRecord[],
  adapter: Source,
  issues: ValidationIssue[] = [],
): Issues {
  const mistyped = issues.map(({ path }) => path);
  for (const field of fields) {
    const cell = tryCell(field, row[field.property]);
    if ("kind" in cell) continue;
    issues.push(cell);
    if (!hasRightType(field, row[field.property])) mistyped.push(field.property);
  }
  return rules.length === 0 ? issues : withRuleIssues(row, rules, adapter, issues, mistyped);
}

async function requiredOf(fields: readonly Field[], model: ModelMeta, adapter: Adapter): Promise<ValidationIssue[]> {
  const missing: ValidationIssue[] = [];
  for (const field of fields) {
    if (!await tableFills(adapter, model, field)) missing.push({ path: field.property, message: "is required" });
  }
  return missing;
}

/** Everything that is wrong with an instance. `coming` are the fields that a related row's save will fill. */
export function issuesOf(row: Instance, adapter: Adapter, coming: readonly Field[] = []): Issues {
  const model = modelOf(row);
  const lacking = stateOf(row).snapshot
    ? []
    : model.fields.filter((field) => needsValue(field) && row[field.property] === undefined && !coming.includes(field));
  if (lacking.length === 0) return fieldIssues(row, dirtyFields(row), model.rules, adapter);
  return requiredOf(lacking, model, adapter)
    .then((missing) => fieldIssues(row, dirtyFields(row), model.rules, adapter, missing));
}
