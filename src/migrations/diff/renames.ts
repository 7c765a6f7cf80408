/** Follows `renamedFrom`. A hint whose new name exists already has been followed, and does nothing. */
import type { Owned } from "../../database/schema/ledger.ts";
import type { Rename } from "../../sql/alteration.ts";
import { altered, following, withNamesAlong } from "../../sql/altered.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { tableLabel } from "../../sql/table.ts";
import type { Existing } from "./existing.ts";
import { alteration, type PlanStep } from "./plan.ts";
import type { Wanted } from "./wanted.ts";

/** The column of a join table that points where the wanted one does, under a name that is no longer wanted. */
function junctionColumn({ table: wanted }: Wanted, { table }: Existing, name: string): string[] {
  const key = wanted.foreignKeys.find(({ columns }) => columns.includes(name));
  return table.foreignKeys
    .filter(({ target }) => key && tableLabel(target) === tableLabel(key.target))
    .map(({ columns }) => columns[key!.columns.indexOf(name)])
    .filter((former) => !wanted.columns.some((column) => column.name === former))
    .sort((a, b) => table.primaryKey.indexOf(a) - table.primaryKey.indexOf(b));
}

/** Renames the tables in `existing` too, and gives the steps. */
export function followRenames(
  wanted: readonly Wanted[],
  existing: Map<string, Existing>,
  dialect: Dialect,
): PlanStep[] {
  const steps: PlanStep[] = [];
  const rename = (subject: Existing, bare: Rename, isReal = true): void => {
    const [before, label] = [subject.table, tableLabel(subject.table)];
    const change = isReal ? withNamesAlong(before, bare, dialect) : bare;
    if (isReal) steps.push(alteration(before, subject.stored, change, dialect));
    for (const other of existing.values()) if (other !== subject) other.table = following(other.table, label, change);
    subject.table = altered(before, change, dialect);
    subject.owned &&= altered(subject.owned, change, dialect) as Owned;
    if (change.kind === "renameColumn") {
      subject.storedNames.set(change.to, subject.storedNames.get(change.from) ?? change.from);
    } else {
      existing.delete(label);
      existing.set(tableLabel(change.to), subject);
    }
  };
  // One rename can free the name that another needs.
  const untilSettled = (round: () => void): void => {
    for (let count = -1; count !== steps.length;) {
      count = steps.length;
      round();
    }
  };

  const moved = new Set<Existing>();
  untilSettled(() => {
    for (const { table: { schema, name, view }, formerNames, isJunction } of wanted) {
      if (view || existing.has(tableLabel({ schema, name }))) continue;
      const isTaken = (label: string): boolean => isJunction && wanted.some(({ table }) => tableLabel(table) === label);
      const subject = formerNames.map(tableLabel).filter((label) => !isTaken(label)).map((label) => existing.get(label))
        .find((found) => found && !found.table.view && !moved.has(found));
      if (!subject) continue;
      moved.add(subject);
      rename(subject, { kind: "renameTable", to: { schema, name }, along: [] });
    }
  });

  for (const item of wanted) {
    const subject = existing.get(tableLabel(item.table));
    if (!subject || subject.table.view || item.table.view) continue;
    const names = (): string[] => subject.table.columns.map(({ name }) => name);
    untilSettled(() => {
      for (const { name: to } of item.table.columns) {
        if (names().includes(to)) continue;
        const hints = item.isJunction ? junctionColumn(item, subject, to) : item.formerColumns.get(to)!;
        const hinted = hints.find((name) => names().includes(name) && !subject.storedNames.has(name));
        const from = hinted ??
          names().find((name) =>
            name.toLowerCase() === to.toLowerCase() && !item.table.columns.some((column) => column.name === name)
          );
        if (from === undefined) continue;
        // Where case means nothing, a column that was made by hand keeps its spelling.
        const isReal = hinted !== undefined || !dialect.supports.caselessNames.includes("column") ||
          (subject.owned?.columns.some(({ name, adopted }) => name === from && !adopted) ?? false);
        rename(subject, { kind: "renameColumn", from, to, along: [] }, isReal);
      }
    });
  }
  return steps;
}
