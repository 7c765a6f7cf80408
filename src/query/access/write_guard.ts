/** Holds a user's write to the rules: what the rows are before it, what it gives them, and what they are after it. */
import type { Adapter } from "../../database/adapter.ts";
import { AccessDeniedError, UniqueViolationError, ValidationError } from "../../errors/errors.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { Condition } from "../filters/conditions.ts";
import { linkParents } from "../instances/parents.ts";
import { type Instance, stateOf } from "../instances/row_state.ts";
import { dirtyFields, freeze } from "../instances/snapshots.ts";
import { isUniqueness } from "../validation/rules.ts";
import { tryCell } from "../writing/cells.ts";
import { missingRow } from "../writing/row_writes.ts";
import { type Action, mayWrite, refusal, ruleFor, type Verdict, type Viewer } from "./access.ts";
import { forbiddenFields } from "./concealing.ts";
import { storedValues } from "./in_scope.ts";
import { type Lookup, testStored, testValues } from "./matching.ts";

/** Whether a rule itself names this value for the field, as `{ authorId: user.id }` does. */
function names(rule: Verdict, field: Field, given: unknown): boolean {
  if (typeof rule === "boolean") return false;
  if ("operands" in rule) return rule.operands.some((operand: Condition) => names(operand, field, given));
  if (rule.kind === "rule") return names(rule.operand, field, given);
  if (!("subject" in rule) || rule.subject.field !== field || rule.subject.path) return false;
  const values = rule.kind === "in"
    ? rule.values
    : rule.kind === "compare" && rule.operator === "="
    ? [rule.value]
    : [];
  const cell = tryCell(field, given);
  return "kind" in cell && values.includes(cell.value);
}

/** A row that is missing and one that may not be read get the same answer. */
export async function assertReadable(
  adapter: Adapter,
  viewer: Viewer,
  rows: readonly Instance[],
  { model, by, inScope }: Pick<Lookup, "model" | "by" | "inScope">,
): Promise<void> {
  if (rows.length === 0) return;
  const test = ruleFor(model, "read", viewer);
  if (test === true && !model.roles.deletedAt && !model.options.defaultScope) return;
  if (test && (await testStored(adapter, rows, { model, by, inScope, test })).every(Boolean)) return;
  throw new AccessDeniedError(`The ${model.name} to link to does not exist, or you may not read it.`);
}

/** One user's right to do one thing to a model's rows. Making it throws if the user has none. */
export class WriteGuard {
  readonly rule: Verdict;

  constructor(readonly model: ModelMeta, readonly action: Exclude<Action, "read">, readonly viewer: Viewer) {
    this.rule = ruleFor(model, action, viewer);
    if (!this.rule) throw this.refusal();
  }

  static assertAny(model: ModelMeta, action: Exclude<Action, "read">, viewer: Viewer): void {
    if (!ruleFor(model, action, viewer)) throw refusal(action, model);
  }

  /** Whether there is anything to check after the write, which must then be able to roll back. */
  get needsTransaction(): boolean {
    return this.rule !== true || (this.action !== "create" && ruleFor(this.model, "read", this.viewer) !== true);
  }

  refusal(): AccessDeniedError {
    return refusal(this.action, this.model);
  }

  /** The fields that the user has set. A value that is unknown to the user counts even if it is the stored one. */
  givenFields(row: Instance): Field[] {
    const { snapshot, presets } = stateOf(row);
    const waiting = linkParents(row).flatMap(({ hops }) => hops[0].from);
    const blank = snapshot ? undefined : presets ?? new this.model.Class() as Instance;
    const isPreset = ({ property, column }: Field): boolean =>
      blank?.[property] !== undefined &&
      (blank[property] === row[property] || sameValue(blank[property], row[property], column));
    const blind = stateOf(row).context.revealed ? [] : forbiddenFields(this.model, this.viewer);
    const set = [...dirtyFields(row), ...blind.filter(({ property }) => row[property] !== undefined), ...waiting];
    return [...new Set(set)].filter((field) => !isPreset(field));
  }

  assertMayWrite(fields: readonly Field[]): void {
    const isGenerated = ({ column, options }: Field): boolean =>
      !!(column.identity || (this.action === "update" && options.generated));
    const barred = fields.find((field) =>
      isGenerated(field) ||
      (field.options.readOnly && field.role !== "version") || !mayWrite(field, this.viewer)
    );
    if (barred) throw refusal("write", this.model, barred.property);
  }

  /** Locks the stored rows, which must be readable and allowed. */
  async before(adapter: Adapter, rows: readonly Instance[]): Promise<void> {
    const { model, rule } = this;
    const among = this.action === "create" || ruleFor(model, "read", this.viewer);
    if (this.action === "create" || (rule === true && among === true)) return;
    const stored = rows.map((row) => storedValues(model, row));
    const answers = await testStored(adapter, stored, { model, among, test: rule, lock: true });
    if (answers.includes(undefined)) throw missingRow(model, this.action);
    if (answers.includes(false)) throw this.refusal();
  }

  /** A foreign key that the user sets must point at a row that the user can read, or be one that the rule names. */
  async references(
    adapter: Adapter,
    given: readonly (readonly [values: Instance, fields: readonly Field[]])[],
  ): Promise<void> {
    for (const { fields, target, references } of this.model.foreignKeys) {
      const pointers = given.filter(([values, set]) =>
        fields.some((field) => set.includes(field) && !names(this.rule, field, values[field.property])) &&
        // Validation says what is wrong with the others.
        fields.every((field) =>
          (values[field.property] ?? null) !== null && "kind" in tryCell(field, values[field.property])
        )
      ).map(([values]) =>
        Object.fromEntries(references.map(({ property }, i) => [property, values[fields[i].property]]))
      );
      await assertReadable(adapter, this.viewer, pointers, { model: target, by: references, inScope: true });
    }
  }

  /** `rows` hold the keys of what was written. */
  async after(adapter: Adapter, rows: readonly Instance[]): Promise<void> {
    const { model, rule } = this;
    if (rule === true || rows.length === 0) return;
    const answers = model.key.length > 0
      ? await testStored(adapter, rows, { model, test: rule })
      : await testValues(adapter, model, rows, (scope) => scope.allowed(rule));
    if (!answers.every(Boolean)) throw this.refusal();
  }

  /** Whether the error tells that some other row has a value. */
  isClash(error: unknown): boolean {
    if (this.rule === true) return false;
    return error instanceof UniqueViolationError || (error instanceof ValidationError &&
      this.model.rules.some(({ property, rule }) =>
        isUniqueness(rule) && error.issues.some(({ path }) => path.endsWith(property))
      ));
  }

  /** A clash comes before the check after a write. For a write that would have been refused, it must not be told. */
  async assertWouldPass(adapter: Adapter, attempted: readonly Instance[]): Promise<void> {
    const usable = attempted.map((row) =>
      Object.fromEntries(this.model.fields.map((field) => {
        const { property, column: { default: initial, conversion } } = field;
        const given = row[property] === undefined && initial?.kind === "value" && !conversion
          ? initial.value
          : row[property];
        return [property, "kind" in tryCell(field, given) ? given : null];
      }))
    );
    const answers = await testValues(adapter, this.model, usable, (scope) => scope.allowed(this.rule));
    if (!answers.every(Boolean)) throw this.refusal();
  }
}

function sameValue(a: unknown, b: unknown, type: Field["column"]): boolean {
  try {
    return freeze(a, type) === freeze(b, type);
  } catch {
    return false;
  }
}
