/** Validates parsed JSON against a model, by the checks that a save makes. */
import { chooseAdapter } from "../../database/choose_adapter.ts";
import { QueryError, ValidationError, type ValidationIssue } from "../../errors/errors.ts";
import { checkOptions, isPlainObject, quoted } from "../../errors/hints.ts";
import type { RuleRecord } from "../../model/declarations.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { clientsCanRead } from "../access/access.ts";
import { fillInitialValues, readJsonValues } from "../instances/assign.ts";
import { type Instance, stateOf } from "../instances/row_state.ts";
import type { Context } from "../spec.ts";
import { isFieldRule } from "../writing/bulk_writes.ts";
import { inputFields } from "./json_schema.ts";
import { factsOf } from "./rules.ts";
import { fieldIssues, needsValue } from "./validation.ts";

/** The options of `validatePlain`. */
export interface PlainOptions {
  /** Takes the object for changes to a stored row: nothing is required, and the key is not among them. */
  readonly partial?: boolean;
  /** What becomes of a property that clients cannot write, or that does not exist. The default is `"refuse"`. */
  readonly unknown?: "refuse" | "strip";
}

/** A hidden column gets the same answer as one that does not exist. */
function strayIssues(model: ModelMeta, input: Instance, fields: readonly Field[]): ValidationIssue[] {
  return Object.keys(input).flatMap((path) => {
    const field = model.findField(path);
    if (input[path] === undefined || (field && fields.includes(field))) return [];
    return { path, message: field && clientsCanRead(field) ? "cannot be written" : "is not a known field" };
  });
}

/** A rule waits for the save if it needs a value that the input cannot hold. */
function applicable(model: ModelMeta, fields: readonly Field[], partial: boolean): RuleRecord[] {
  const names = new Set(fields.map(({ property }) => property));
  return model.rules.filter((record) => {
    if (partial) return names.has(record.property) && isFieldRule(record);
    const facts = factsOf(record.rule);
    if (facts?.name === "confirmation" && !names.has(facts.other)) return false;
    return record.property === "" || names.has(record.property);
  });
}

export async function validatePlain(
  model: ModelMeta,
  input: unknown,
  context: Context,
  options: PlainOptions,
): Promise<Instance> {
  checkOptions("validatePlain", options, ["partial", "unknown"], QueryError);
  const { partial = false, unknown = "refuse" } = options;
  if (unknown !== "refuse" && unknown !== "strip") {
    throw new QueryError(`validatePlain's unknown is "refuse" or "strip", not ${quoted(unknown)}.`);
  }
  const fields = inputFields(model, partial ? "update" : "create", context.viewer);
  if (!isPlainObject(input)) throw new ValidationError(model.name, [{ path: "", message: "must be a JSON object" }]);
  const issues: ValidationIssue[] = [];
  const values = readJsonValues(input, fields, issues);
  const row = Object.assign(new model.Class() as Instance, values);
  stateOf(row).context = context;
  if (!partial) fillInitialValues(row);
  for (const field of partial ? [] : fields) {
    const { property: path } = field;
    const isMissing = needsValue(field) && row[path] === undefined && !issues.some((issue) => issue.path === path);
    if (isMissing) issues.push({ path, message: "is required" });
  }
  const given = fields.filter(({ property }) => Object.hasOwn(values, property));
  const rules = applicable(model, partial ? given : fields, partial);
  await fieldIssues(row, given, rules, () => chooseAdapter(undefined, context.adapter), issues);
  const all = unknown === "refuse" ? issues.concat(strayIssues(model, input, fields)) : issues;
  if (all.length > 0) throw new ValidationError(model.name, all);
  return values;
}
