/** How a step is known again in a later run, and how what it gave back is kept. */
import { Buffer } from "node:buffer";
import { deserialize, serialize } from "node:v8";
import { checksumOf } from "./files.ts";
import { type Outcome, type Sent, valuesAsText } from "./sent.ts";

const CLOCK_OR_CHANCE = /^(?:\d{4}-\d\d-\d\dT[\d:.]+Z|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})$/;

/** The times and UUIDs that a model fills in differ on every run. Which rows a write is for must not. */
export function keyOf({ text, params, tree }: Sent): string {
  const written = tree?.kind === "insert" ? tree : tree?.kind === "update" ? tree.set : undefined;
  if (!written) return checksumOf(text + valuesAsText(params));
  const steady = valuesAsText(written).replace(
    /"(?:[^"\\]|\\.)*"/g,
    (s) => CLOCK_OR_CHANCE.test(s.slice(1, -1)) ? "" : s,
  );
  return checksumOf(text + steady + valuesAsText(tree?.kind === "update" ? tree.where : null));
}

export function pack({ rows, rowCount, insertId, columns }: Outcome): string {
  const plain = { rows: [...rows], rowCount, insertId, columns: columns?.map(({ name }) => ({ name })) };
  return Buffer.from(serialize(plain)).toString("base64");
}

export function unpack<R>(packed: string | undefined): R {
  return packed ? deserialize(Buffer.from(packed, "base64")) : { rows: [], rowCount: 0 } as R;
}
