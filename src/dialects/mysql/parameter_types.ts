/** The types that values are sent as, and those that a connection's prepared statements were last given. */

type SentAs = "integer" | "decimal" | "double" | "text" | "bytes";

/** More than a connection keeps prepared. */
const REMEMBERED = 200;

/** A whole number cannot be a double, which LIMIT refuses, nor a bigint text, which adds as a double. */
export function sentAs(param: unknown): SentAs | undefined {
  if (typeof param === "number") return Number.isSafeInteger(param) ? "integer" : "double";
  if (typeof param === "bigint") return BigInt.asIntN(64, param) === param ? "integer" : "decimal";
  return param === null ? undefined : param instanceof Uint8Array ? "bytes" : "text";
}

export class ParameterTypes {
  readonly #known = new Map<string, (SentAs | undefined)[]>();

  /** Notes a run of `sql`. False if the statement may hold other types, and so has to be prepared afresh. */
  fit(sql: string, params: readonly unknown[]): boolean {
    const given = params.map(sentAs);
    const known = this.#known.get(sql);
    // A null leaves its parameter's type as it was.
    if (known && given.every((type, i) => !type || type === (known[i] ??= type))) return true;
    if (!known && this.#known.size >= REMEMBERED) this.#known.delete(this.#known.keys().next().value!);
    this.#known.set(sql, given);
    return false;
  }
}
