/** A user as text, for another process. */
import { Buffer } from "node:buffer";
import { isDeepStrictEqual } from "node:util";
import { deserialize, serialize } from "node:v8";
import type { AuthUser } from "../model/options.ts";

/** Undefined unless the copy is exact: one that had lost a getter, say, could pass a test that the user fails. */
export function packUser(user: AuthUser | null): string | undefined {
  try {
    const bytes = serialize(user);
    return isDeepStrictEqual(deserialize(bytes), user) ? bytes.toString("base64") : undefined;
  } catch {
    // It holds a function.
    return undefined;
  }
}

export function unpackUser(text: string): AuthUser | null {
  return deserialize(Buffer.from(text, "base64"));
}
