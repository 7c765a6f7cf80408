import type { JsonRow, ListPatch } from "../protocol/sync.ts";

/** Changes nothing in `before`, and shares with it whatever the patch leaves alone. */
export function patched(before: readonly JsonRow[], patch: ListPatch): JsonRow[] {
  return patch.flatMap((piece) => {
    if (!Array.isArray(piece)) return piece as JsonRow;
    const [index, set, lists] = piece;
    if (typeof set === "number") return before.slice(index, index + set);
    const row = { ...before[index], ...set };
    for (const [name, inner] of Object.entries<ListPatch>(lists)) row[name] = patched(row[name] ?? [], inner);
    return row;
  });
}

/** `after`, with each item that `before` has too taken from there. If they are alike, it is `before` itself. */
export function reusing<T>(before: readonly T[], after: readonly T[]): readonly T[] {
  if (before.length === 0) return after.length === 0 ? before : after;
  const known = new Map(before.map((item) => [JSON.stringify(item), item]));
  const items = after.map((item) => known.get(JSON.stringify(item)) ?? item);
  return items.length === before.length && items.every((item, index) => item === before[index]) ? before : items;
}
