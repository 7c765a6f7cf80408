import { utcTime } from "../../sql/time.ts";

const [ZERO, DASH, DOT, PLUS] = ["0", "-", ".", "+"].map((sign) => sign.charCodeAt(0));

function twoDigits(bytes: Uint8Array, at: number): number {
  return (bytes[at] - ZERO) * 10 + bytes[at + 1] - ZERO;
}

/** The driver's type for `timestamptz`. It reads `2031-04-09 18:30:00.25+00` from the bytes, and leaves the rest to `parse`. */
export function instantType(parse: (text: string) => unknown): object {
  const decode = (bytes: Uint8Array, start: number, end: number): unknown => {
    const zone = end - 3;
    if (zone < start + 19 || bytes[zone] !== PLUS || twoDigits(bytes, zone + 1) !== 0 || bytes[start + 4] !== DASH) {
      return parse(String.fromCharCode(...bytes.subarray(start, end)));
    }
    let milliseconds = 0;
    for (let at = start + 20; at < start + 23 && bytes[start + 19] === DOT; at++) {
      milliseconds = milliseconds * 10 + (at < zone ? bytes[at] - ZERO : 0);
    }
    const whole = utcTime(
      twoDigits(bytes, start) * 100 + twoDigits(bytes, start + 2),
      twoDigits(bytes, start + 5),
      twoDigits(bytes, start + 8),
      twoDigits(bytes, start + 11),
      twoDigits(bytes, start + 14),
      twoDigits(bytes, start + 17),
    );
    return new Date(whole + milliseconds);
  };
  // Given its own `parse`, the driver would take its own `decode` too.
  return { to: 1184, from: [1184], parse: (text: string) => parse(text), decode };
}
