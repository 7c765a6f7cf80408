/** The views that come from models: dropped before the tables under them change, and created afterwards. */
import { compileInline } from "../../sql/compiler.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { Sql } from "../../sql/sql.ts";
import { mentions, tokensOf } from "../../sql/stored_text.ts";
import { type TableDescription, tableLabel } from "../../sql/table.ts";
import type { Existing } from "./existing.ts";
import { checkReaders } from "./hand_made.ts";
import { neededFirst } from "./ordering.ts";
import { creation, type Plan, type PlanStep, reversed, viewArguments } from "./plan.ts";

/** Whether a new column of a table would change what the view gives. `count(*)` and `a * b` would not. */
function takesAllColumns({ view }: TableDescription, dialect: Dialect): boolean {
  return tokensOf(view!.query!, dialect).some(({ text }, at, all) =>
    /^(natural|table)$/i.test(text) ||
    (text === "*" && (all[at - 1]?.text === "." || /^(,|from)$/i.test(all[at + 1]?.text)))
  );
}

/** The same for two declarations that make the same view. */
function definitionText(table: TableDescription, dialect: Dialect): string {
  return JSON.stringify(
    viewArguments(table, dialect),
    (_, item) => item instanceof Sql ? compileInline(Sql.node(item), dialect) : item,
  );
}

/** `extended` are the tables that gain a column, and `reshaped` those whose columns change in any other way. */
export function viewSteps(
  wanted: readonly TableDescription[],
  existing: ReadonlyMap<string, Existing>,
  { reshaped, extended }: Record<"reshaped" | "extended", readonly TableDescription[]>,
  dropsUndeclared: boolean,
  dialect: Dialect,
  plan: Plan,
): { before: PlanStep[]; after: PlanStep[] } {
  const text = (table: TableDescription): string | undefined => table.view?.query && definitionText(table, dialect);
  const declared = new Map(wanted.map((table) => [tableLabel(table), table]));
  const own = [...existing.values()].filter(({ table, owned }) => table.view && owned?.view)
    .map(({ table, owned }) => ({ ...table, view: owned!.view, indexes: owned!.indexes }));
  const dropped: TableDescription[] = [];
  const created: TableDescription[] = [];
  for (const view of neededFirst(own, dialect)) {
    const model = declared.get(tableLabel(view));
    // A model that says `view: true` has taken it over by hand.
    const next = model ? (model.view && !text(model) ? view : model) : dropsUndeclared ? undefined : view;
    const shifting = [...reshaped, ...dropped, ...takesAllColumns(view, dialect) ? extended : []];
    if (next && text(next) === text(view) && !shifting.some(({ name }) => mentions(view.view!.query, name, dialect))) {
      continue;
    }
    checkReaders(view, existing, dialect, plan);
    dropped.push(view);
    if (next?.view) created.push(next);
  }
  for (const view of wanted.filter((table) => table.view)) {
    const [label, found] = [tableLabel(view), existing.get(tableLabel(view))];
    if (!found && text(view)) created.push(view);
    else if (!found) plan.mismatches.push(`The view ${label} does not exist. Create it in a migration of your own.`);
    else if (text(view) && !(found.table.view && found.owned?.view)) {
      plan.obstacles.push(
        `${label} exists, and is not a view that Rex made. Declare it with view: true, ` +
          `or drop it in a migration of your own first.`,
      );
    }
  }
  return {
    before: dropped.reverse().map((view) => reversed(creation(view, dialect), `drop the view ${tableLabel(view)}`)),
    after: neededFirst(created, dialect).map((view) => creation(view, dialect)),
  };
}
