/** From what the server answered to a driver's result. */
import type { DriverResult, ResultColumn } from "../../database/driver.ts";
import { narrowInteger } from "../../sql/codecs.ts";
import { parseInstant, trimTime } from "../../sql/time.ts";
import { MAX_SCALE } from "./values.ts";

export interface Field {
  readonly name: string;
  readonly columnType: number;
  readonly columnLength: number;
  readonly characterSet: number;
  readonly decimals: number;
  /** How MariaDB tells JSON from other text. */
  readonly extendedFormat?: string;
}

export interface Answer {
  readonly result: unknown[][] | { readonly affectedRows: number; readonly insertId: number | string };
  readonly fields?: readonly Field[];
}

/** The protocol's numbers. */
const TYPE = {
  tiny: 1,
  timestamp: 7,
  longlong: 8,
  time: 11,
  datetime: 12,
  bit: 16,
  json: 245,
  decimal: 246,
  geometry: 255,
};
const BINARY = 63;

function describeColumn(
  { name, columnType, columnLength, characterSet, decimals, extendedFormat }: Field,
): ResultColumn {
  if (columnType === TYPE.json || extendedFormat === "json") {
    return {
      name,
      read: (text) => JSON.parse(text as string),
    };
  }
  switch (columnType) {
    case TYPE.datetime:
    case TYPE.timestamp:
      // An old table can hold 0000-00-00, which no Date does.
      return { name, read: (text) => parseInstant(text as string) ?? text };
    case TYPE.time:
      return { name, read: (text) => trimTime(text as string) };
    case TYPE.tiny:
    case TYPE.bit:
      return columnLength === 1 ? { name, portable: Boolean } : { name };
    case TYPE.decimal:
      return decimals < MAX_SCALE ? { name } : { name, portable: (text) => (text as string).replace(/\.?0+$/, "") };
  }
  return characterSet === BINARY
    ? { name, read: (cell) => cell instanceof Uint8Array ? new Uint8Array(cell) : cell }
    : { name };
}

function bitsToInteger(bytes: Uint8Array): number | bigint {
  return narrowInteger(bytes.reduce((sum, byte) => sum << 8n | BigInt(byte), 0n));
}

export function resultOf({ result, fields }: Answer, describe: boolean | undefined): DriverResult {
  if (!Array.isArray(result)) {
    return { rows: [], rowCount: result.affectedRows, insertId: narrowInteger(String(result.insertId)) };
  }
  // A procedure gives a list of results, and then its own status.
  if (Array.isArray(fields![0])) {
    return resultOf({ result: result.at(-2), fields: fields!.at(-2) } as unknown as Answer, describe);
  }
  fields!.forEach(({ columnType }, i) => {
    if (columnType === TYPE.geometry) {
      // A type that Rex lacks is text, and mysql2 has already made objects of this one.
      for (const row of result) row[i] &&= JSON.stringify(row[i]);
    }
    if (columnType !== TYPE.longlong && columnType !== TYPE.bit) return;
    for (const row of result) {
      const cell = row[i];
      if (typeof cell === "string") row[i] = narrowInteger(cell);
      else if (cell instanceof Uint8Array) row[i] = bitsToInteger(cell);
    }
  });
  return { rows: result, rowCount: result.length, columns: describe ? fields!.map(describeColumn) : undefined };
}
