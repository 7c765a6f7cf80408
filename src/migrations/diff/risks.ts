/** Finds what a change to a table would cost its rows, and says it with their number. */
import type { Adapter } from "../../database/adapter.ts";
import { countRows, findMisfits, lacksValue, misfitText, rowsText } from "../../database/schema/row_checks.ts";
import { sameForm, widens } from "../../sql/conversion.ts";
import { columnType } from "../../sql/ddl.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { allOf, column as columnRef, isNull, negate } from "../../sql/expressions.ts";
import {
  type ColumnDescription,
  type ForeignKeyDescription,
  sameList,
  type TableDescription,
  tableLabel,
} from "../../sql/table.ts";
import { DEFAULT_LENGTH, scaleOf } from "../../sql/value_type.ts";
import type { Existing } from "./existing.ts";
import { handMadeOn } from "./hand_made.ts";
import type { Plan } from "./plan.ts";
import { type ColumnChange, hasNamed, type Parts, type TableDiff } from "./table_diff.ts";
import type { Wanted } from "./wanted.ts";

function typeText(column: ColumnDescription, dialect: Dialect): string {
  const { type, length = DEFAULT_LENGTH, precision, values, array } = column;
  const limits = type === "varchar"
    ? [length]
    : type === "enum"
    ? values!
    : type === "vector"
    ? [column.dimensions]
    : precision
    ? [precision, scaleOf(column)]
    : [];
  const own = column.native?.[dialect.name] ??
    `${type}${limits.length > 0 ? `(${limits.join(", ")})` : ""}${array ? "[]" : ""}`;
  const others = Object.entries(column.native ?? {}).filter(([name]) => name !== dialect.name);
  return own + others.map(([name, native]) => ` (${native} on ${name})`).join("");
}

/** Rex cannot know the limits of a native type, so leaving or taking one is never sure to be safe, on any database. */
function narrows({ from, to, retyped }: ColumnChange, dialect: Dialect): boolean {
  if (!retyped) return false;
  return !widens(from, to) || Object.keys({ ...from.native, ...to.native }).some((name) => {
    // An enum's values are all known.
    if (from.type === "enum" && (to.type === "enum" || !to.native?.[name])) return false;
    if (name === dialect.name) return columnType(from, dialect) !== columnType(to, dialect);
    return from.exact && from.native?.[name] !== to.native?.[name];
  });
}

function nativeHint(from: ColumnDescription, to: ColumnDescription, { name }: Dialect): string {
  const native = from.type === to.type && !to.native?.[name] && from.native?.[name];
  return native ? ` To leave it as it is, give the column native: { ${name}: ${JSON.stringify(native)} }.` : "";
}

function ignoredHint(heir: string, former: string): string {
  return ` The renamedFrom of ${heir} is ignored, because ${heir} exists already. To put ${former} in its place takes ` +
    `two migrations: drop or rename ${heir} in the first, and rename ${former} in the second.`;
}

/** Gives the columns whose NULLs the default would replace. */
export async function weighTable(
  adapter: Adapter,
  diff: TableDiff,
  { formerColumns }: Wanted,
  plan: Plan,
): Promise<string[]> {
  const { existing: { stored, storedNames, table, owned }, columns } = diff;
  const { dialect } = adapter;
  const label = tableLabel(table);
  const asStored = <T extends ColumnDescription>(column: T): T => ({
    ...column,
    name: storedNames.get(column.name) ?? column.name,
  });
  const nulls = (column: ColumnDescription): ReturnType<typeof isNull> => isNull(columnRef(asStored(column).name));
  const filled = async (column: ColumnDescription): Promise<string> =>
    rowsText(await countRows(adapter, stored, negate(nulls(column))));
  const fresh = columns.added.filter((column) => !column.computed && !hasNamed(table.columns, column));
  const renameHint = (column: ColumnDescription, orAny: boolean): string => {
    const heirs = fresh.filter((other) => sameForm(column, other) || (orAny && fresh.length === 1)).map(({ name }) =>
      name
    );
    return heirs.length === 0 ? "" : ` This looks like a rename to ${heirs.join(" or ")}: ` +
      `if it is one, give that column renamedFrom: ${JSON.stringify(column.name)}.`;
  };

  for (const column of columns.dropped.filter(({ computed }) => !computed)) {
    const heir = table.columns.find(({ name }) => formerColumns.get(name)?.includes(column.name));
    const hint = heir ? ignoredHint(heir.name, column.name) : renameHint(column, true);
    plan.losses.push(`Dropping ${label}.${column.name} loses its values in ${await filled(column)}.${hint}`);
  }
  for (const column of columns.foreign) {
    // With no record of the table, there is no telling whether a model ever had this column.
    const hint = owned ? "" : renameHint(column, false);
    if (hint) {
      plan.losses.push(
        `No model would read ${label}.${column.name}, with its values in ${await filled(column)}.${hint}`,
      );
    }
  }
  for (const column of columns.added.filter(lacksValue)) {
    const count = await countRows(adapter, stored);
    if (count === 0) continue;
    plan.obstacles.push(
      `${label}.${column.name} is new and NOT NULL, but has no default that the database knows, and the table has ` +
        `${
          rowsText(count)
        }. Give it a defaultValue that is not a function. Or make it nullable, fill it in, and then ` +
        `make it NOT NULL.`,
    );
  }
  const replaced: string[] = [];
  for (const change of columns.changed) {
    const { from, to } = change;
    const subject = `${label}.${to.name}`;
    if (narrows(change, dialect)) {
      const misfits = await findMisfits(adapter, stored, asStored(from), to);
      plan.losses.push(
        `Changing ${subject} from ${typeText(from, dialect)} to ${typeText(to, dialect)} narrows it. ` +
          `It has values in ${await filled(from)}, of which ${
            misfits.atLeast ? "at least " : ""
          }${misfits.count} would not fit.${nativeHint(from, to, dialect)}`,
      );
      if (misfits.count > 0) plan.misfits.push(misfitText(subject, misfits));
    }
    const count = from.nullable && !to.nullable ? await countRows(adapter, stored, nulls(from)) : 0;
    if (count === 0) continue;
    if (to.default) {
      replaced.push(to.name);
      plan.losses.push(`Making ${subject} NOT NULL replaces NULL with its default in ${rowsText(count)}.`);
    } else {
      plan.obstacles.push(
        `${subject} cannot become NOT NULL, because it is NULL in ${rowsText(count)}. ` +
          `Fill them in with a migration of your own first, or give it a defaultValue.`,
      );
    }
  }
  return replaced;
}

/** The ids stay as they are, and would mean rows of another table. */
export async function weighKeys(
  adapter: Adapter,
  { existing: { stored, storedNames, table }, columns }: TableDiff,
  { dropped, added }: Parts<ForeignKeyDescription>,
  plan: Plan,
): Promise<void> {
  const end = (key: ForeignKeyDescription): string => `${tableLabel(key.target)} (${key.targetColumns.join(", ")})`;
  for (const key of dropped.filter((key) => !columns.dropped.some(({ name }) => key.columns.includes(name)))) {
    const next = added.find((other) => sameList(other.columns, key.columns));
    if (!next || end(next) === end(key)) continue;
    const isSet = allOf(key.columns.map((name) => negate(isNull(columnRef(storedNames.get(name) ?? name)))));
    plan.losses.push(
      `Pointing ${tableLabel(table)} (${key.columns.join(", ")}) at ${end(next)} in place of ${end(key)} gives its ` +
        `values another meaning in ${rowsText(await countRows(adapter, stored, isSet))}.`,
    );
  }
}

function columnNames({ columns }: TableDescription): string[] {
  return columns.map(({ name }) => name).sort();
}

export async function weighUndeclared(
  adapter: Adapter,
  existing: Existing,
  fresh: readonly Wanted[],
  plan: Plan,
): Promise<void> {
  const { stored, owned } = existing;
  const heirs = fresh.filter(({ table }) =>
    owned?.whole
      ? stored.columns.filter((column) => hasNamed(table.columns, column)).length * 2 > stored.columns.length
      : sameList(columnNames(table), columnNames(stored))
  );
  if (!owned?.whole && heirs.length === 0) return;
  const hint = heirs.length === 0
    ? ""
    : ` This looks like a rename to ${heirs.map(({ table }) => tableLabel(table)).join(" or ")}: ` +
      `if it is one, give that ${heirs[0].isJunction ? "relation" : "model"} renamedFrom: ${
        JSON.stringify(stored.name)
      }.`;
  const [label, rows] = [tableLabel(stored), rowsText(await countRows(adapter, stored))];
  const along = handMadeOn(existing).join(", ");
  plan.losses.push(
    (owned?.whole
      ? `Dropping the table ${label} loses ${rows}${along && `, and what was made by hand on it: ${along}`}.`
      : `No model reads the table ${label}, with its ${rows}.`) + hint,
  );
}
