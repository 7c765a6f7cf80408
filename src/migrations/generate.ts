/** Turns a plan into migrations: one, unless some steps cannot share a transaction with the others. */
import { sameForm } from "../sql/conversion.ts";
import { countCommittedFirst, type PlanStep } from "./diff/plan.ts";
import type { MigrationText } from "./migration_file.ts";

export interface Draft extends Omit<MigrationText, "id"> {
  /** Goes after the name that the user gave. */
  readonly suffix: string;
  readonly steps: readonly PlanStep[];
}

/** The step in the form that lets writes go on, if it has one. It does not depend on the database at hand. */
function onlineForm(step: PlanStep): PlanStep | undefined {
  const { alters, up } = step;
  const change = alters?.change;
  const tightens = change?.kind === "alterColumn" && sameForm(change.from, change.to) &&
    ((change.from.nullable && !change.to.nullable) || (change.to.type === "enum" && !change.to.native));
  if (!change || !(tightens || ["createIndex", "addForeignKey", "addCheck"].includes(change.kind))) return undefined;
  const args = tightens
    ? [...up.args.slice(0, 3), { ...up.args[3] as object, online: true }]
    : [...up.args, { online: true }];
  return { ...step, up: { ...up, args }, alters: { ...alters, change: { ...change, online: true } as typeof change } };
}

function draft(steps: readonly PlanStep[], suffix: string, transaction?: boolean): Draft[] {
  const [up, down] = [
    steps.map((step) => step.up),
    steps.toReversed().flatMap((step) => [step.clearing ?? [], step.down].flat()),
  ];
  return steps.length === 0 ? [] : [{ steps, suffix, up, down, generated: true, transaction }];
}

export function draftsOf(steps: readonly PlanStep[], online: boolean): Draft[] {
  const committed = countCommittedFirst(steps);
  const rest = steps.slice(committed);
  const firstOnline = online ? rest.findIndex(onlineForm) : -1;
  const split = firstOnline < 0 ? rest.length : firstOnline;
  const drafts = [
    ...draft(steps.slice(0, committed), "_enums"),
    ...draft(rest.slice(0, split), ""),
    ...draft(rest.slice(split).map((step) => onlineForm(step) ?? step), "_online", false),
  ];
  return drafts.length === 1 ? [{ ...drafts[0], suffix: "" }] : drafts;
}
