/** The driver reads the database's own types once for each pool, and takes one that is made later for text. */
import { Buffer } from "node:buffer";

const FLAT_ARRAY = /^\{(?!\{).*\}$/s;
const ITEM = /"([^"\\]*(?:\\.[^"\\]*)*)"|[^{},]+/gs;

export function bytesText(bytes: Uint8Array): string {
  return `\\x${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("hex")}`;
}

/** A Buffer is left to the driver, which also lets it stand for its text. */
function isBytes(param: unknown): param is Uint8Array {
  return param instanceof Uint8Array && !Buffer.isBuffer(param);
}

function holdsBytes(param: unknown): boolean {
  return Array.isArray(param) ? param.some(holdsBytes) : isBytes(param);
}

/** For a domain over bytea that it does not know, the driver would write bytes as "1,2,3". */
export function withBytesAsText(params: readonly unknown[]): readonly unknown[] {
  if (!holdsBytes(params)) return params;
  return params.map((param) =>
    isBytes(param) ? bytesText(param) : Array.isArray(param) ? withBytesAsText(param) : param
  );
}

/** The items of an array, whether the driver has parsed it or not. */
export function itemsOf(stored: unknown): readonly unknown[] | undefined {
  if (Array.isArray(stored)) return stored;
  if (typeof stored !== "string" || !FLAT_ARRAY.test(stored)) return undefined;
  return Array.from(
    stored.matchAll(ITEM),
    ([bare, quoted]) => quoted?.replace(/\\(.)/gs, "$1") ?? (bare === "NULL" ? null : bare),
  );
}
