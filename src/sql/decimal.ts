/** An exact decimal number: `units` divided by ten to the power of `scale`. */
export interface Decimal {
  readonly units: bigint;
  readonly scale: number;
}

const DECIMAL = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;

/** Reads plain or exponent notation, or gives `undefined`. */
export function parseDecimal(text: string): Decimal | undefined {
  const match = text.length <= 2000 ? DECIMAL.exec(text) : null;
  if (!match) return undefined;
  const [, sign, whole, fraction = "", exponent = "0"] = match;
  if (whole === "" && fraction === "") return undefined;
  const parsed = { units: BigInt(sign + whole + fraction), scale: fraction.length - Number(exponent) };
  return parsed.scale < 0 ? rescale(parsed, 0) : parsed;
}

export function formatDecimal({ units, scale }: Decimal): string {
  const digits = (units < 0n ? -units : units).toString().padStart(scale + 1, "0");
  const point = digits.length - scale;
  return (units < 0n ? "-" : "") + digits.slice(0, point) + (scale > 0 ? `.${digits.slice(point)}` : "");
}

/** Divides, rounding halves away from zero as SQL does. */
export function divideRounded(units: bigint, divisor: bigint): bigint {
  return (2n * units + (units < 0n ? -divisor : divisor)) / (2n * divisor);
}

export function rescale({ units, scale }: Decimal, to: number): Decimal {
  const factor = 10n ** BigInt(Math.abs(to - scale));
  return { units: to >= scale ? units * factor : divideRounded(units, factor), scale: to };
}

/** Drops trailing zeros, but keeps at least `least` digits after the point. */
export function trimDecimal({ units, scale }: Decimal, least = 0): Decimal {
  while (scale > least && units % 10n === 0n) {
    units /= 10n;
    scale--;
  }
  return scale < least ? rescale({ units, scale }, least) : { units, scale };
}

export function addDecimals(a: Decimal, b: Decimal): Decimal {
  const scale = Math.max(a.scale, b.scale);
  return { units: rescale(a, scale).units + rescale(b, scale).units, scale };
}
