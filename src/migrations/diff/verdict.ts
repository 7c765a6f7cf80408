/** Stops a plan that cannot or may not be carried out, and warns of one that would hold up writers or break something. */
import type { Adapter } from "../../database/adapter.ts";
import { lockWarning } from "../../database/schema/row_checks.ts";
import { MigrationError } from "../../errors/errors.ts";
import type { Plan, PlanStep } from "./plan.ts";

export function bulleted(lines: readonly string[]): string {
  return lines.map((line) => `\n  - ${line}`).join("");
}

/** `consent` is how the user allows the losses, and is left out if they have. */
export function assertCarriable({ losses, obstacles }: Plan, outcome: string, consent?: string): void {
  const unallowed = consent ? losses : [];
  if (obstacles.length + unallowed.length === 0) return;
  const parts = [
    ...unallowed.length > 0
      ? [`This could lose data:${bulleted(unallowed)}\nIf that is what you want, pass ${consent}.`]
      : [],
    ...obstacles.length > 0 ? [`This cannot be done as it stands:${bulleted(obstacles)}`] : [],
  ];
  throw new MigrationError(`${outcome} ${parts.join("\n")}`);
}

export async function stepWarnings(adapter: Adapter, steps: readonly PlanStep[], safeForm: string): Promise<string[]> {
  const warnings = steps.flatMap((step) => step.warnings ?? []);
  for (const { table, change, stored } of steps.flatMap(({ alters }) => alters ?? [])) {
    const warning = await lockWarning(adapter, table, change, safeForm, stored);
    if (warning) warnings.push(warning);
  }
  return warnings;
}
