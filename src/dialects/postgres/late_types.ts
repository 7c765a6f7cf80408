/** The driver reads the database's own types once for each pool, and takes one that is made later for text. */
import { Buffer } from "node:buffer";

const ARRAY = /^(?:\[-?\d+:-?\d+\]=)?\{(.*)\}$/s;
const ITEM = /"[^"\\]*(?:\\.[^"\\]*)*"|[^{},"\\ \t-\r]+/gs;

export function bytesText(bytes: Uint8Array): string {
  return `\\x${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("hex")}`;
}

/** For a domain over bytea that it does not know, the driver writes `toString()`, which would be "1,2,3". */
class Bytes extends Uint8Array<ArrayBufferLike> {
  override toString(): string {
    return bytesText(this);
  }
}

/** A Buffer is left to the driver, which also lets it stand for its text. */
function holdsBytes(param: unknown): boolean {
  return Array.isArray(param) ? param.some(holdsBytes) : param instanceof Uint8Array && !Buffer.isBuffer(param);
}

export function withWritableBytes(param: unknown): unknown {
  if (!holdsBytes(param)) return param;
  if (Array.isArray(param)) return param.map(withWritableBytes);
  const { buffer, byteOffset, length } = param as Uint8Array;
  return new Bytes(buffer, byteOffset, length);
}

function itemOf(text: string): string | null {
  if (text.startsWith('"')) return text.slice(1, -1).replace(/\\(.)/gs, "$1");
  return text === "NULL" ? null : text;
}

/** The items of an array of one dimension, whether the driver has parsed it or not. */
export function itemsOf(stored: unknown): readonly unknown[] | undefined {
  if (Array.isArray(stored)) return stored;
  const list = typeof stored === "string" ? ARRAY.exec(stored)?.[1] : undefined;
  const items = list?.match(ITEM) ?? [];
  return items.join(",") === list ? items.map(itemOf) : undefined;
}
