import { Buffer } from "node:buffer";
import {
  bindAsPrimitive,
  cachedCodecs,
  decimalDecoder,
  jsonArrayCodec,
  PLAIN_CODECS,
  unreadable,
} from "../../sql/codecs.ts";
import type { Codec, Values } from "../../sql/dialect.ts";
import { spell } from "../../sql/expressions.ts";
import { singleQuote } from "../../sql/standard_spelling.ts";
import { formatInstant, parseInstant } from "../../sql/time.ts";
import type { Expr } from "../../sql/tree.ts";
import type { ColumnType, ValueType } from "../../sql/value_type.ts";
import { vectorCodec } from "./vectors.ts";

/** A REAL keeps every decimal of up to this many digits exactly. Longer ones are stored as text. */
const REAL_DIGITS = 15;
const JULIAN_EPOCH = 2440587.5;
const LAST_JULIAN_DAY = 5373484.499999;

export function fitsReal({ precision }: ValueType): boolean {
  return precision !== undefined && precision <= REAL_DIGITS;
}

/** The digits that were meant, without the noise that arithmetic on a REAL leaves past them. */
export function decimalText(stored: unknown): string {
  return String(
    typeof stored === "number" && !Number.isSafeInteger(stored) ? +stored.toPrecision(REAL_DIGITS) : stored,
  );
}

/** CURRENT_TIMESTAMP's own form, so that even as plain text the two sort together. */
function encodeInstant(date: Date): string {
  return formatInstant(date).replace(/\.000$/, "");
}

const rounded = (milliseconds: number): number => Math.round(Math.min(milliseconds, 999));

/** Reads what `julianday(x, 'auto')` does, rounded as it rounds, so that reading and comparing agree. */
function decodeInstant(stored: unknown): Date {
  if (typeof stored === "number") {
    const isJulian = stored >= 0 && stored <= LAST_JULIAN_DAY;
    const date = new Date(Math.round(isJulian ? (stored - JULIAN_EPOCH) * 86_400_000 : stored * 1000));
    if (date.getUTCFullYear() <= 9999) return date;
    return unreadable("an instant that SQLite knows", `Declare a column of milliseconds as "integer" or "bigint".`);
  }
  return parseInstant(String(stored), rounded) ?? unreadable("an instant");
}

const jsonKey = (operand: Expr): Expr => spell`rex_json_key(${operand})`;

const CODECS: Record<Exclude<ColumnType, "decimal">, Codec> = {
  ...PLAIN_CODECS,
  json: { ...PLAIN_CODECS.json, comparable: jsonKey },
  vector: vectorCodec,
  bytes: {
    encode: (value: Uint8Array) => value,
    decode: (stored: unknown) => stored instanceof Uint8Array ? stored : new TextEncoder().encode(String(stored)),
  },
  // Other programs write a T, a zone or a number, which as text would sort apart from SQLite's own form.
  timestamp: {
    encode: encodeInstant,
    decode: decodeInstant,
    comparable: (operand) => spell`julianday(${operand}, 'auto')`,
  },
};

function decimalCodec(type: ValueType): Codec {
  const decode = decimalDecoder(type, true);
  const codec = { encode: (value: string) => value, decode: (stored: unknown) => decode(decimalText(stored)) };
  return fitsReal(type) ? codec : { ...codec, comparable: (operand) => spell`rex_decimal_key(${operand})` };
}

export const values: Values = {
  codec: cachedCodecs((type) => {
    if (type.array) return { ...jsonArrayCodec(type), comparable: jsonKey };
    return type.type === "decimal" ? decimalCodec(type) : CODECS[type.type];
  }),
  bind: (value) => bindAsPrimitive(value, encodeInstant),
  literal(encoded) {
    if (encoded instanceof Uint8Array) return `X'${Buffer.from(encoded).toString("hex")}'`;
    if (typeof encoded === "string") return singleQuote(encoded);
    return encoded === null ? "NULL" : Number(encoded) < 0 ? `(${encoded})` : `${encoded}`;
  },
};
