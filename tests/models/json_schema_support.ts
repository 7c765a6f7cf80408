/** Columns of every type, JSON values that fit them or nearly do, and Ajv at its strictest. */
import formats from "npm:ajv-formats@^3.0.1";
import { Ajv2020 } from "npm:ajv@^8.20.0/dist/2020.js";
import * as fc from "npm:fast-check@^5.0.1";
import {
  BaseModel,
  Column,
  type ColumnOptions,
  Model,
  type ModelClass,
  PrimaryKey,
  rules,
  ValidateMultiple,
  ValidationError,
  type ValidationRule,
} from "../../mod.ts";
import { untyped } from "../support/assertions.ts";

export const RUNS = {
  seed: Number(Deno.env.get("REX_TEST_SEED") ?? 2020),
  numRuns: Number(Deno.env.get("REX_TEST_RUNS") ?? 300),
};

export function strictAjv() {
  const ajv = new Ajv2020({ strict: true, allErrors: true });
  formats.default(ajv);
  return ajv;
}

export interface Case {
  readonly column: ColumnOptions;
  readonly rules?: readonly ValidationRule[];
  readonly values: fc.Arbitrary<unknown>;
  /** The values that the manual lists as beyond JSON Schema, which may then pass it and still be refused. */
  readonly beyond?: (value: unknown) => boolean;
}

const of = fc.constantFrom;
const joined = (...parts: fc.Arbitrary<string>[]) => fc.tuple(...parts).map((list) => list.join(""));
const made = (letters: string, maxLength: number) => fc.string({ unit: of(...letters), maxLength });
const twoDigits = (min: number, max: number) => fc.integer({ min, max }).map((n) => `${n}`.padStart(2, "0"));

/** Mostly as it is, and sometimes with one character dropped, added or changed. */
function nearly(text: fc.Arbitrary<string>) {
  const edited = fc.tuple(text, fc.nat(), of(0, 1), of("", ..."09:-. zé\n")).map(([whole, at, cut, added]) =>
    [...whole].toSpliced(at % (whole.length + 1), cut, added).join("")
  );
  return fc.oneof({ arbitrary: text, weight: 3 }, edited);
}

const words = made("aab😀é \n\0", 6);
const day = joined(
  fc.oneof(of("0000", "0001", "1900", "2000", "2024", "9999"), joined(twoDigits(0, 99), twoDigits(0, 99))),
  of("-"),
  fc.oneof(
    of("02-28", "02-29", "02-30"),
    joined(twoDigits(0, 13), of("-"), fc.oneof(twoDigits(0, 32), of("30", "31"))),
  ),
);
const time = joined(
  twoDigits(0, 24),
  of(":"),
  twoDigits(0, 60),
  of("", ":00", ":59.5", ":07.123456", ":07.1234567", ":60"),
);
const zone = of("", "Z", "z", " Z", "+02", "-0530", "+05:30", "+05:30:15", "+5");
const instant = joined(day, fc.oneof(of(""), joined(of("T", "t", " "), time)), zone);
const numbers = fc.oneof(
  fc.integer({ min: -12, max: 120 }),
  fc.integer({ min: -12_000, max: 12_000 }).map((n) => n / 8),
  of(2 ** 53 - 1, 2 ** 53, 1 - 2 ** 53, -(2 ** 53), 1e300, 1e-7, 0.5, 0.99, 99.99, -100),
);
const bigints = joined(
  of("", "-"),
  fc.oneof(
    made("0159", 20),
    fc.tuple(fc.bigInt(-9n, 9n), fc.bigInt(0n, 17n)).map(([step, place]) => `${2n ** 63n + step * 10n ** place}`),
    of(`${2n ** 63n}`, `${2n ** 63n - 1n}`),
  ),
);
const digits = fc.oneof(
  { arbitrary: made("0019", 4), weight: 4 },
  fc.integer({ min: 29, max: 37 }).map((n) => "1".padEnd(n, "0")),
);
const decimals = fc.oneof(
  nearly(joined(of("", "-", "+"), digits, of("", ".", "."), digits, of("", "", "", "", "e1", "E-2", "e1000"))),
  numbers,
);
const isUncounted = (value: unknown) =>
  typeof value === "string" ? /e/i.test(value) : typeof value === "number" && !Number.isInteger(value);
const isString = (value: unknown) => typeof value === "string";

const TYPES: Record<string, Case> = {
  text: { column: { type: "text" }, values: words },
  varchar: { column: { type: "varchar", length: 3 }, values: words },
  enum: { column: { type: "enum", values: ["on", "off", ""] }, values: nearly(of("on", "off", "")) },
  uuid: {
    column: { type: "uuid" },
    values: nearly(fc.oneof(fc.uuid(), fc.uuid().map((id) => id.toUpperCase()), joined(of("urn:uuid:"), fc.uuid()))),
  },
  integer: { column: { type: "integer" }, values: numbers },
  float: { column: { type: "float" }, values: numbers },
  bigint: { column: { type: "bigint" }, values: fc.oneof({ arbitrary: nearly(bigints), weight: 3 }, numbers) },
  money: { column: { type: "decimal", precision: 4, scale: 2 }, values: decimals, beyond: isUncounted },
  share: { column: { type: "decimal", precision: 2, scale: 2 }, values: decimals, beyond: isUncounted },
  whole: {
    column: { type: "decimal", precision: 3 },
    values: decimals,
    beyond: (it) => isString(it) && isUncounted(it),
  },
  decimal: { column: { type: "decimal" }, values: decimals, beyond: isUncounted },
  boolean: { column: { type: "boolean" }, values: of<unknown>(true, false, "true", 1) },
  timestamp: {
    column: { type: "timestamp" },
    values: nearly(instant),
    beyond: (value) => isString(value) && /^(0000|0001-01-0|9999-12-[23])/.test(value),
  },
  date: { column: { type: "date" }, values: nearly(day) },
  time: { column: { type: "time" }, values: nearly(time) },
  json: {
    column: { type: "json" },
    values: fc.oneof(fc.jsonValue({ maxDepth: 2 }), words),
    beyond: (value) => JSON.stringify(value).includes("\\u0000"),
  },
  bytes: { column: { type: "bytes" }, values: nearly(fc.base64String({ maxLength: 12 })) },
  vector: {
    column: { type: "vector", dimensions: 2 },
    values: fc.array(fc.oneof(numbers, of<unknown>(3.4028235677973362e38, -3.4028235677973366e38, null, "1")), {
      minLength: 1,
      maxLength: 3,
    }),
  },
};

function ruled(type: keyof typeof TYPES, list: ValidationRule[], more: Partial<Case> = {}): Case {
  return { ...TYPES[type], rules: list, ...more };
}

const RULED: Record<string, Case> = {
  length: ruled("varchar", [rules.length({ min: 2, max: 5 })]),
  lengths: ruled("text", [rules.length({ max: 4 }), rules.length({ min: 1, max: Infinity })]),
  range: ruled("integer", [rules.range({ min: -3, max: 60n })]),
  floatRange: ruled("float", [rules.range({ min: "0.5", max: 99.99 })]),
  bigintRange: ruled("bigint", [rules.range({ min: 1n })], { beyond: isString }),
  moneyRange: ruled("money", [rules.range({ min: "0" })], { beyond: (it) => isString(it) || isUncounted(it) }),
  formats: ruled("text", [rules.format(/^[a.]/g), rules.format(/^.{1,3}$/u)]),
  halves: ruled("text", [rules.format(/^..$/)], { values: made("a😀", 2), beyond: isString }),
  anyCase: ruled("text", [rules.format(/^A/i)], { beyond: isString }),
  timeFormat: ruled("time", [rules.format(/^1/)]),
  email: ruled("text", [rules.email()], { values: nearly(of("a@b.c", "é😀@b.co.uk", "a@b", "a@@b.c", "a..b@_.c")) }),
  url: ruled("text", [rules.url({ protocols: ["https", "git+ssh"] })], {
    values: nearly(of("https://a.b/é", "HTTPS:a", "\x01git+ssh://a", "ftp://a", "https://", "/a")),
    beyond: (value) => isString(value) && !URL.canParse(value),
  }),
  inclusion: ruled("varchar", [rules.inclusion(["a", "", "toolong", 1, "a"])]),
  numberInclusion: ruled("float", [rules.inclusion([0.5, 1, 2, 3, 4, 5, "6", NaN])]),
  exclusion: ruled("text", [rules.exclusion(["a", ""]), rules.exclusion(["b"])]),
  decimalInclusion: ruled("decimal", [rules.inclusion(["0.5", "1", "2.50", 3])], {
    values: of<unknown>(0.5, "0.5", 1, "1.0", 2.5, "2.50", 3, "3"),
  }),
  decimalExclusion: ruled("decimal", [rules.exclusion(["0", "2.50"])], { values: of<unknown>(0, "0", 2.5, "2.50") }),
  enumExclusion: ruled("enum", [rules.exclusion(["off"])]),
};

const lists = Object.entries(TYPES).filter(([name]) => name !== "vector").map((
  [name, { column, values, beyond }],
): [string, Case] => [`${name}List`, {
  column: { ...column, array: true },
  rules: name === "text" ? [rules.length({ min: 1, max: 1 })] : [],
  values: fc.array(fc.option(values), { maxLength: 2 }),
  beyond: (value) => beyond !== undefined && Array.isArray(value) && value.some(beyond),
}]);

const strangers = of<unknown>(null, null, "", "x", 0, 1.5, true, [], [null], [[]], {}, { a: 1 });

/** Each also gets values of other types, and all are as `JSON.parse` would give them. */
export const CASES: Record<string, Case> = Object.fromEntries(
  [...Object.entries({ ...TYPES, ...RULED }), ...lists].map(([name, item]) => [name, {
    ...item,
    values: fc.oneof({ arbitrary: item.values, weight: 8 }, strangers).map((it) => JSON.parse(JSON.stringify(it))),
  }]),
);

/** A model with a generated key and these columns. */
export function modelWith(name: string, cases: Record<string, Pick<Case, "column" | "rules">>, options = {}) {
  const Made = class extends BaseModel {};
  PrimaryKey()(untyped(Made.prototype), "id");
  for (const [property, { column, rules = [] }] of Object.entries(cases)) {
    Column(column)(untyped(Made.prototype), property);
    ValidateMultiple(rules)(Made.prototype, property);
  }
  Model({ name, access: "public", sync: false, ...options })(Made);
  return Made as ModelClass;
}

/** The paths that Rex has something against. */
export function faultsOf(check: Promise<unknown>): Promise<string[]> {
  return check.then(() => [], (error) => {
    if (!(error instanceof ValidationError)) throw error;
    return [...new Set(error.issues.map(({ path }) => path))].sort();
  });
}
