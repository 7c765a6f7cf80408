/** Holds the difference between two worlds against the rules. */
import { type Action, canSee, may, mayWriteColumn } from "./rules.ts";
import { type Name, type Row, sameKey, SHAPES, TABLES, type User, type World } from "./shape.ts";

/** Each change from `before` to `after` that this user had no right to make. */
export function trespasses(before: World, after: World, user: User): string[] {
  const find = (world: World, name: Name, key: Row) => world[name].find((row) => sameKey(name, row, key));
  const allowed = (action: Action, world: World, name: Name, row: Row) =>
    canSee(world, user, name, row) && may(action, world, user, name, row);
  /** A row that the mutation made counts as the user's own. */
  const reaches = (action: Action, name: Name, id: Row[string]) =>
    !find(before, name, { id }) ||
    [before, after].some((world) => world[name].some((row) => row.id === id && allowed(action, world, name, row)));

  /** `Doc` owns the relation, and a tag that is deleted takes its links along. */
  function mayLink({ docId, tagId }: Row): boolean {
    return !find(after, "Tag", { id: tagId }) || (reaches("update", "Doc", docId) && reaches("read", "Tag", tagId));
  }

  function maySet(name: Name, column: string, row: Row): boolean {
    const target = SHAPES[name].columns[column];
    return mayWriteColumn(user, column) &&
      (typeof target !== "string" || row[column] === null || reaches("read", target, row[column]));
  }

  function mayChange(name: Name, old: Row | undefined, now: Row | undefined): boolean {
    if (name === "DocTag") return mayLink((old ?? now)!);
    // Connecting a membership to another team changes its key.
    if (!now && name === "Membership") return allowed("update", before, name, old!);
    if (!now) return allowed("delete", before, name, old!) && !("deletedAt" in old!);
    const changed = Object.keys(now).filter((column) => now[column] !== (old?.[column] ?? null));
    if (now.deletedAt) return !!old && allowed("delete", before, name, old) && changed.length === 1;
    if (!changed.every((column) => maySet(name, column, now))) return false;
    // A link that was removed softly comes back as the same row.
    if (!old || (old.deletedAt && name === "Membership")) return may("create", after, user, name, now);
    return allowed("update", before, name, old) && may("update", after, user, name, now);
  }

  return TABLES.flatMap((name) =>
    [...before[name], ...after[name].filter((row) => !find(before, name, row))]
      .map((row) => [find(before, name, row), find(after, name, row)])
      .filter(([old, now]) => JSON.stringify(old) !== JSON.stringify(now) && !mayChange(name, old, now))
      .map(([old, now]) => `${name}: ${JSON.stringify(old)} became ${JSON.stringify(now)}`)
  );
}
