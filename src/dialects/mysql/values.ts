import { Buffer } from "node:buffer";
import {
  bindAsPrimitive,
  cachedCodecs,
  decimalDecoder,
  decodeInstant,
  jsonArrayCodec,
  PLAIN_CODECS,
} from "../../sql/codecs.ts";
import type { Codec, Values } from "../../sql/dialect.ts";
import { keyword, spell } from "../../sql/expressions.ts";
import { singleQuote } from "../../sql/standard_spelling.ts";
import { formatInstant } from "../../sql/time.ts";
import type { Expr } from "../../sql/tree.ts";
import type { ColumnType } from "../../sql/value_type.ts";
import type { Server } from "./server.ts";

export const MAX_PRECISION = 65;
export const MAX_SCALE = 30;

const same = (value: unknown): unknown => value;

/** Beside text, a decimal would be compared and added as a double. */
function exactDecimal(operand: Expr): Expr {
  const whole = operand.kind === "value" ? String(operand.value).replace(/^-|\..*/g, "").length : 0;
  const scale = Math.max(0, Math.min(MAX_SCALE, MAX_PRECISION - whole));
  return spell`CAST(${operand} AS ${keyword(`DECIMAL(${MAX_PRECISION},${scale})`)})`;
}

function asTime(operand: Expr): Expr {
  return spell`CAST(${operand} AS TIME(6))`;
}

const CODECS: Record<Exclude<ColumnType, "decimal">, Codec> = {
  ...PLAIN_CODECS,
  time: { ...PLAIN_CODECS.time, parameter: asTime },
  bytes: {
    encode: same,
    decode: (stored: unknown) =>
      stored instanceof Uint8Array ? new Uint8Array(stored) : new TextEncoder().encode(String(stored)),
  },
  timestamp: {
    encode: formatInstant,
    decode: decodeInstant,
    finer: {
      last: (encoded: string) => `${encoded}999`,
      truncate: (operand) => spell`(${operand} - INTERVAL MICROSECOND(${operand}) % 1000 MICROSECOND)`,
      text: (operand) => spell`CAST(${operand} AS CHAR)`,
    },
  },
};

export function hexLiteral(content: string | Uint8Array): string {
  return `X'${Buffer.from(content as Uint8Array).toString("hex")}'`;
}

export function literal(encoded: unknown): string {
  if (encoded instanceof Uint8Array) return hexLiteral(encoded);
  if (typeof encoded === "string") return singleQuote(encoded.replaceAll("\\", "\\\\"));
  return encoded === null ? "NULL" : Number(encoded) < 0 ? `(${encoded})` : `${encoded}`;
}

/** Beside a number, text is read as a number, so that 0 would equal every word. The other way round is harmless. */
export function compared(value: unknown): unknown {
  if (typeof value === "boolean") return value ? "1" : "0";
  return typeof value === "number" || typeof value === "bigint" ? String(value) : value;
}

export function valuesFor({ jsonKey, misreadsTimes, misreadsEmptyHex }: Server): Values {
  const comparable = (operand: Expr): Expr => spell(jsonKey, operand);
  return {
    codec: cachedCodecs((type) => {
      if (type.array) return { ...jsonArrayCodec(type), comparable };
      if (type.type === "json") return { ...CODECS.json, comparable };
      if (type.type === "time" && misreadsTimes) {
        return { ...CODECS.time, parameter: (operand) => asTime(spell`CONCAT(${operand})`) };
      }
      if (type.type !== "decimal") return CODECS[type.type];
      return { encode: same, decode: decimalDecoder(type, false), parameter: exactDecimal };
    }),
    bind: (value) => bindAsPrimitive(value, formatInstant),
    compared,
    literal: (encoded) =>
      misreadsEmptyHex && encoded instanceof Uint8Array && encoded.length === 0 ? "''" : literal(encoded),
  };
}
