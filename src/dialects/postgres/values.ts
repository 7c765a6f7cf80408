import { Buffer } from "node:buffer";
import { cachedCodecs, decimalDecoder, decodeInstant, PLAIN_CODECS, unreadable } from "../../sql/codecs.ts";
import type { Codec, Values } from "../../sql/dialect.ts";
import { spell } from "../../sql/expressions.ts";
import { singleQuote } from "../../sql/standard_spelling.ts";
import { formatInstant } from "../../sql/time.ts";
import { type ColumnType, elementOf, type ValueType } from "../../sql/value_type.ts";
import { bytesText, itemsOf } from "./late_types.ts";

const same = (value: unknown): unknown => value;

function decodeBytes(stored: unknown): Uint8Array {
  if (stored instanceof Uint8Array) return new Uint8Array(stored);
  const isHex = typeof stored === "string" && stored.startsWith("\\x");
  return isHex ? new Uint8Array(Buffer.from(stored.slice(2), "hex")) : unreadable("bytes");
}

const CODECS: Record<Exclude<ColumnType, "decimal">, Codec> = {
  ...PLAIN_CODECS,
  // A filter may name a number that the column could not hold, and should then match nothing.
  integer: { ...PLAIN_CODECS.integer, parameter: (operand) => spell`${operand}::int8` },
  bigint: { ...PLAIN_CODECS.bigint, parameter: (operand) => spell`${operand}::int8` },
  boolean: { ...PLAIN_CODECS.boolean, encode: same },
  json: { ...PLAIN_CODECS.json, comparable: (operand) => spell`${operand}::jsonb` },
  // Never a Buffer, which could be written as text.
  bytes: {
    encode: (value: Uint8Array) => new Uint8Array(value.buffer, value.byteOffset, value.length),
    decode: decodeBytes,
  },
  timestamp: {
    encode: (value: Date) => `${formatInstant(value, "T")}Z`,
    decode: decodeInstant,
    finer: {
      last: (encoded: string) => `${encoded.slice(0, -1)}999Z`,
      truncate: (operand) => spell`date_trunc('milliseconds', ${operand})`,
      text: (operand) => spell`(to_json(${operand}) #>> '{}')`,
    },
  },
};

function arrayCodec(element: Codec): Codec {
  const each = (convert: (item: never) => unknown) => (items: unknown): unknown[] =>
    itemsOf(items)?.map((item) => item === null ? null : convert(item as never)) ?? unreadable("an array");
  return { encode: each(element.encode), decode: each(element.decode) };
}

function makeCodec(type: ValueType): Codec {
  if (type.array) return arrayCodec(makeCodec(elementOf(type)));
  return type.type === "decimal" ? { encode: same, decode: decimalDecoder(type, true) } : CODECS[type.type];
}

function inputText(encoded: unknown): string {
  if (encoded instanceof Uint8Array) return bytesText(encoded);
  if (encoded instanceof Date) return encoded.toISOString();
  if (!Array.isArray(encoded)) return typeof encoded === "object" ? JSON.stringify(encoded) : String(encoded);
  return `{${
    encoded.map((item) => item === null ? "NULL" : `"${inputText(item).replace(/["\\]/g, "\\$&")}"`).join(",")
  }}`;
}

export const values: Values = {
  codec: cachedCodecs(makeCodec),
  // The server says what type it wants, and the driver writes the value for that.
  bind: same,
  literal(encoded) {
    if (encoded === null) return "NULL";
    if (typeof encoded === "boolean") return String(encoded);
    if (typeof encoded === "number" || typeof encoded === "bigint") return encoded < 0 ? `(${encoded})` : `${encoded}`;
    const text = singleQuote(inputText(encoded));
    // An E string means the same whatever standard_conforming_strings is.
    return text.includes("\\") ? `E${text.replaceAll("\\", "\\\\")}` : text;
  },
};
