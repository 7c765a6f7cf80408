/** The difference between two results, as it travels. */
import { hash } from "node:crypto";
import { isPlainObject } from "../../errors/hints.ts";
import type { JsonRow } from "../../protocol/sync.ts";
import type { LiveRow } from "./contract.ts";

interface Item {
  readonly id: string | undefined;
  readonly json: string;
}

function isListOfRows(value: unknown): value is JsonRow[] {
  return Array.isArray(value) && value.length > 0 && value.every(isPlainObject);
}

/** A nested row is known by all of its JSON, since its key may be one that the client does not get. */
function itemsOf(rows: readonly JsonRow[]): Item[] {
  return rows.map((row) => JSON.stringify(row)).map((json) => ({ id: json, json }));
}

function changedItem(index: number, before: string, after: string): string {
  const [old, row]: JsonRow[] = [JSON.parse(before), JSON.parse(after)];
  if (JSON.stringify(Object.keys(old)) !== JSON.stringify(Object.keys(row))) return after;
  const [set, lists]: string[][] = [[], []];
  for (const [name, value] of Object.entries(row)) {
    const [was, json] = [old[name], JSON.stringify(value)];
    if (json === JSON.stringify(was)) continue;
    if (isListOfRows(was) && isListOfRows(value)) {
      lists.push(`${JSON.stringify(name)}:${listPatch(itemsOf(was), itemsOf(value))}`);
    } else set.push(`${JSON.stringify(name)}:${json}`);
  }
  return `[${index},{${set.join()}},{${lists.join()}}]`;
}

function listPatch(before: readonly Item[], after: readonly Item[]): string {
  const places = new Map(before.map(({ id }, i) => [id, i]));
  const pieces: (string | [start: number, count: number])[] = [];
  for (const { id, json } of after) {
    const [index, last] = [places.get(id), pieces.at(-1)];
    if (index === undefined) pieces.push(json);
    else if (before[index].json !== json) pieces.push(changedItem(index, before[index].json, json));
    else if (Array.isArray(last) && last[0] + last[1] === index) last[1]++;
    else pieces.push([index, 1]);
  }
  return `[${pieces.map((piece) => typeof piece === "string" ? piece : `[${piece.join()}]`).join()}]`;
}

const patches = new WeakMap<readonly LiveRow[], WeakMap<readonly LiveRow[], string | undefined>>();

/** The JSON of a `ListPatch`, or `undefined` if the two look the same. */
export function patchBetween(before: readonly LiveRow[], after: readonly LiveRow[]): string | undefined {
  return patches.getOrInsertComputed(after, () => new WeakMap()).getOrInsertComputed(before, () => {
    const isSame = before.length === after.length && before.every(({ json }, i) => json === after[i].json);
    return isSame ? undefined : listPatch(before, after);
  });
}

export function digestOf(text: string): string {
  return hash("sha256", text, "base64url").slice(0, 16);
}

const firstPatches = new WeakMap<readonly LiveRow[], string>();

/** For a client whose rows are known only by their digests, so that one which has changed travels whole. */
export function patchFromDigests(held: readonly string[], after: readonly LiveRow[]): string {
  if (held.length === 0) return firstPatches.getOrInsertComputed(after, () => listPatch([], after));
  const items = after.map(({ json }) => ({ id: digestOf(json), json }));
  const known = new Map(items.map(({ id, json }) => [id, json]));
  return listPatch(held.map((id) => ({ id, json: known.get(id) ?? "" })), items);
}
