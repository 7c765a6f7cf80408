/** Finds the subscriptions that a change may matter to, without looking at those whose equality filters rule it out. */
import type { Field } from "../../model/fields.ts";
import type { TableMeta } from "../../model/metadata.ts";
import { ANY_ROW } from "../../query/filters/conditions.ts";
import type { LoggedChange } from "./logged_change.ts";
import { equalityKey, type ExactColumns, hasEqualityKeys, matches, sameIn } from "./predicate.ts";
import { equalities, type Watch } from "./watches.ts";

export interface Watched<Owner> {
  readonly owner: Owner;
  readonly watch: Watch;
}

/** What the engine knows of the captured tables. */
export interface Tables {
  loggedName(table: TableMeta): string;
  exactColumns(table: TableMeta): ExactColumns;
}

interface Shelf<Owner> {
  readonly all: Set<Watched<Owner>>;
  readonly unindexed: Set<Watched<Owner>>;
  readonly byValue: Map<Field, Map<string, Set<Watched<Owner>>>>;
}

export function isHit(
  { table, condition, fields, ignoresInserts }: Watch,
  change: LoggedChange,
  tables: Tables,
): boolean {
  if (change.isSweeping || (condition === ANY_ROW && !fields)) return true;
  if (ignoresInserts && change.entry.op === "insert") return false;
  const [before, after] = change.rows(table);
  if (fields && before && after && sameIn(fields, before, after)) return false;
  const exact = tables.exactColumns(table);
  return matches(condition, before, exact) !== false || matches(condition, after, exact) !== false;
}

export class WatchIndex<Owner> {
  readonly #shelves = new Map<string, Map<TableMeta, Shelf<Owner>>>();
  readonly #removals = new Map<Owner, (() => void)[]>();

  constructor(readonly tables: Tables) {}

  /** Replaces an owner's watches. */
  set(owner: Owner, watches: readonly Watch[]): void {
    this.delete(owner);
    this.#removals.set(owner, watches.map((watch) => this.#add({ owner, watch })));
  }

  delete(owner: Owner): void {
    for (const remove of this.#removals.get(owner) ?? []) remove();
    this.#removals.delete(owner);
  }

  /** The watches that their equality filters do not rule out. `isHit` tells which of them the change matters to. */
  candidates(change: LoggedChange): Iterable<Watched<Owner>>[] {
    return Array.from(
      this.#shelves.get(change.entry.table) ?? [],
      ([table, shelf]) => change.isSweeping ? shelf.all : candidates(shelf, table, change, this.tables),
    );
  }

  *hits(change: LoggedChange): Generator<Watched<Owner>> {
    for (const some of this.candidates(change)) {
      for (const watched of some) if (isHit(watched.watch, change, this.tables)) yield watched;
    }
  }

  #add(watched: Watched<Owner>): () => void {
    const { table, condition } = watched.watch;
    const shelves = this.#shelves.getOrInsertComputed(this.tables.loggedName(table), () => new Map());
    const shelf = shelves.getOrInsertComputed(
      table,
      () => ({ all: new Set(), unindexed: new Set(), byValue: new Map() }),
    );
    const exact = this.tables.exactColumns(table);
    const keys = equalities(condition, (field) => hasEqualityKeys(field, exact))
      ?.map(([field, value]) => [field, equalityKey(field, value)!] as const);
    const isIndexed = keys?.every(([, key]) => key !== undefined);
    shelf.all.add(watched);
    if (!isIndexed) shelf.unindexed.add(watched);
    for (const [field, key] of isIndexed ? keys! : []) {
      shelf.byValue.getOrInsertComputed(field, () => new Map()).getOrInsertComputed(key, () => new Set()).add(watched);
    }
    return () => {
      shelf.all.delete(watched);
      shelf.unindexed.delete(watched);
      for (const [field, key] of isIndexed ? keys! : []) {
        const sharing = shelf.byValue.get(field)!.get(key);
        if (sharing?.delete(watched) && sharing.size === 0) shelf.byValue.get(field)!.delete(key);
      }
      if (shelf.all.size === 0) shelves.delete(table);
    };
  }
}

function candidates<Owner>(
  { all, unindexed, byValue }: Shelf<Owner>,
  table: TableMeta,
  change: LoggedChange,
  tables: Tables,
): Iterable<Watched<Owner>> {
  if (unindexed.size * 2 > all.size) return all;
  const exact = tables.exactColumns(table);
  const found = new Set(unindexed);
  for (const row of change.rows(table).filter((row) => row !== undefined)) {
    for (const [field, sharing] of byValue) {
      // The column may have got another collation since the watches were filed.
      const key = hasEqualityKeys(field, exact) ? equalityKey(field, row[field.property]) : undefined;
      const alike = key === undefined ? all : sharing.get(key);
      if (alike && alike.size * 2 > all.size) return all;
      for (const watched of alike ?? []) found.add(watched);
    }
  }
  return found;
}
