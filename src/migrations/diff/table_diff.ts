/** How one table that exists differs from what its model says. */
import type { Adapter } from "../../database/adapter.ts";
import type { StoredColumn } from "../../database/schema/stored_tables.ts";
import { usesColumn } from "../../sql/altered.ts";
import { sameForm } from "../../sql/conversion.ts";
import { mentions } from "../../sql/stored_text.ts";
import {
  type CheckDescription,
  type ColumnDescription,
  type IndexDescription,
  indexName,
  sameList,
  type TableDescription,
} from "../../sql/table.ts";
import { typeOf } from "../../sql/value_type.ts";
import type { Existing } from "./existing.ts";
import { Likeness } from "./likeness.ts";

export interface ColumnChange {
  readonly from: StoredColumn;
  readonly to: ColumnDescription;
  readonly retyped: boolean;
}

export interface Parts<T> {
  readonly added: T[];
  readonly dropped: T[];
  /** Rex does not own them, and no model declares them. */
  readonly foreign: T[];
}

export interface TableDiff {
  readonly existing: Existing;
  readonly wanted: TableDescription;
  /** A computed column that has to be made again is among both `dropped` and `added`. */
  readonly columns: Parts<ColumnDescription> & { readonly changed: ColumnChange[] };
  readonly indexes: Parts<IndexDescription> & { readonly renamed: { index: IndexDescription; to: string }[] };
  readonly checks: Parts<CheckDescription>;
  readonly changesKey: boolean;
}

type Named = { readonly name: string };

export function hasNamed(items: readonly Named[] | undefined, { name }: Named): boolean {
  return items?.some((item) => item.name === name) ?? false;
}

async function diffColumns(
  { table, owned }: Existing,
  wanted: TableDescription,
  alike: Likeness,
): Promise<TableDiff["columns"]> {
  const undeclared = table.columns.filter((column) => !hasNamed(wanted.columns, column));
  const dropped: ColumnDescription[] = undeclared.filter((column) => hasNamed(owned?.columns, column));
  const foreign = undeclared.filter((column) => !dropped.includes(column));
  const added = wanted.columns.filter((column) => !hasNamed(table.columns, column));
  const changed: ColumnChange[] = [];
  const pairs = wanted.columns.flatMap((to) =>
    table.columns.filter(({ name }) => name === to.name).map((from) => ({ from, to }))
  );
  for (const { from, to } of pairs.toSorted((a, b) => Number(!!a.to.computed) - Number(!!b.to.computed))) {
    const retyped = !await alike.types(from, to);
    if (to.computed) {
      const shifts = [...changed.filter((item) => item.retyped).map((item) => item.to), ...dropped]
        .some(({ name }) => mentions(from.computed, name, alike.adapter.dialect));
      if (!retyped && !shifts && await alike.expressions(from.computed, to.computed, to)) continue;
      dropped.push(from);
      added.push(to);
    } else if (
      retyped || from.computed || from.nullable !== to.nullable || !from.identity !== !to.identity ||
      !await alike.defaults(from, to)
    ) {
      // Where the catalog only guessed at the type, a change of something else must not act on the guess.
      changed.push({ from: retyped || from.default ? from : { ...from, ...typeOf(to) }, to, retyped });
    }
  }
  return { added, dropped, foreign, changed };
}

/** Pairs things by what they mean, and first by name too. What `isDoomed` picks cannot stay, and is made again. */
async function match<T extends Named>(
  found: readonly T[],
  wanted: readonly T[],
  owned: readonly Named[] | undefined,
  same: (a: T, b: T) => Promise<boolean>,
  isDoomed: (item: T) => boolean,
): Promise<Parts<T> & { pairs: Map<T, T> }> {
  const pairs = new Map<T, T>();
  for (const byName of [true, false]) {
    for (const item of wanted.filter((item) => !pairs.has(item))) {
      for (const other of found.filter((other) => (other.name === item.name) === byName)) {
        if (pairs.has(item) || pairs.values().some((taken) => taken === other) || !await same(other, item)) continue;
        pairs.set(item, other);
      }
    }
  }
  const declared = [...pairs.values()];
  for (const [item, other] of pairs) if (isDoomed(other)) pairs.delete(item);
  const rest = found.filter((item) => !pairs.values().some((kept) => kept === item));
  const dropped = rest.filter((item) => hasNamed(owned, item) || declared.includes(item));
  return {
    pairs,
    added: wanted.filter((item) => !pairs.has(item)),
    dropped,
    foreign: rest.filter((item) => !dropped.includes(item)),
  };
}

export async function diffTable(adapter: Adapter, existing: Existing, wanted: TableDescription): Promise<TableDiff> {
  const { table, owned } = existing;
  const { dialect } = adapter;
  const everyColumn = [...wanted.columns, ...table.columns.filter((column) => !hasNamed(wanted.columns, column))];
  const alike = new Likeness(adapter, { ...wanted, columns: everyColumn });
  const columns = await diffColumns(existing, wanted, alike);
  const converted = columns.changed.filter(({ from, to }) => !sameForm(from, to)).map(({ to }) => to);
  const remade = [...columns.dropped, ...columns.changed.map(({ from }) => from).filter(({ computed }) => computed)];
  const isDoomed = (item: IndexDescription | CheckDescription): boolean =>
    remade.some(({ name }) => usesColumn(item, name, dialect)) ||
    converted.some(({ name }) => mentions("condition" in item ? item.condition : item.where, name, dialect));

  const indexes = await match(table.indexes, wanted.indexes, owned?.indexes, (a, b) => alike.indexes(a, b), isDoomed);
  // An index that was given a name by hand keeps it, unless the model gives another.
  const renamed = [...indexes.pairs].filter(([{ name }, index]) =>
    !index.search && name !== index.name && name !== indexName(wanted.name, index) && !hasNamed(table.indexes, { name })
  ).map(([{ name }, index]) => ({ index, to: name }));

  const checks = await match(
    table.checks,
    wanted.checks,
    [...owned?.checks ?? [], ...wanted.checks],
    async (a, b) =>
      (a.name === b.name || !hasNamed(owned?.checks, a)) && await alike.expressions(a.condition, b.condition),
    isDoomed,
  );
  const changesKey = !sameList(table.primaryKey, wanted.primaryKey) ||
    columns.dropped.some(({ name }) => table.primaryKey.includes(name));
  return { existing, wanted, columns, indexes: { ...indexes, renamed }, checks, changesKey };
}
