const INSTANT =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?)? ?(?:Z|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?)?$/i;

/** NaN unless both are digits. */
function twoDigits(text: string, at: number): number {
  const tens = text.charCodeAt(at) - 48;
  const ones = text.charCodeAt(at + 1) - 48;
  return tens >>> 0 <= 9 && ones >>> 0 <= 9 ? tens * 10 + ones : NaN;
}

const DAYS_TO_1970 = 719_469;
const MONTH_DAYS = [0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/** `Date.UTC` in plain arithmetic, which is several times faster. It counts years from March, so that leap days come last. */
export function utcTime(
  year: number,
  month: number,
  day: number,
  hour: number,
  minute: number,
  second: number,
): number {
  const years = month > 2 ? year : year - 1;
  const leapDays = (years >> 2) - (years / 100 | 0) + (years / 400 | 0);
  const days = years * 365 + leapDays + ((153 * (month > 2 ? month - 3 : month + 9) + 2) / 5 | 0) + day - DAYS_TO_1970;
  return (days * 86_400 + hour * 3600 + minute * 60 + second) * 1000;
}

/** The form that nearly every stored instant has, `2031-04-09 18:30:00.250`, in a tenth of the time. NaN for others. */
function usualTime(text: string): number {
  const length = text.length - (text.endsWith("Z") ? 1 : 0);
  if (length !== 19 && (length !== 23 || text[19] !== ".")) return NaN;
  if (text[4] !== "-" || text[7] !== "-" || text[13] !== ":" || text[16] !== ":") return NaN;
  const year = twoDigits(text, 0) * 100 + twoDigits(text, 2);
  const month = twoDigits(text, 5), day = twoDigits(text, 8);
  const hour = twoDigits(text, 11), minute = twoDigits(text, 14), second = twoDigits(text, 17);
  const isPlain = year >= 1 && day >= 1 && day <= MONTH_DAYS[month] && hour < 24 && minute < 60 && second < 60;
  if (!isPlain || (text[10] !== " " && text[10] !== "T")) return NaN;
  const milliseconds = length === 19 ? 0 : twoDigits(text, 20) * 10 + twoDigits(text, 21) % 10;
  return utcTime(year, month, day, hour, minute, second) + milliseconds;
}

/**
 * Reads ISO 8601 or SQL text, or gives `undefined`. Text without a zone is UTC, where `new Date` would take it as
 * local time. `toMilliseconds` decides what becomes of digits past the third.
 */
export function parseInstant(text: string, toMilliseconds: (exact: number) => number = Math.trunc): Date | undefined {
  const time = usualTime(text);
  if (!Number.isNaN(time)) return new Date(time);
  const match = INSTANT.exec(text);
  if (!match) return undefined;
  const part = (index: number): number => Number(match[index] ?? 0);
  const fraction = (match[7] ?? "").padEnd(3, "0");
  const date = new Date(0);
  date.setUTCFullYear(part(1), part(2) - 1, part(3));
  if (date.getUTCMonth() !== part(2) - 1 || part(4) > 23 || part(5) > 59 || part(6) > 59) return undefined;
  const offset = (match[8] === "-" ? -1 : 1) * (part(9) * 3600 + part(10) * 60 + part(11));
  const milliseconds = toMilliseconds(Number(`${fraction.slice(0, 3)}.${fraction.slice(3, 9)}`));
  date.setUTCHours(part(4), part(5), part(6) - offset, milliseconds);
  return date;
}

const PADDED = Array.from({ length: 100 }, (_, n) => String(n).padStart(2, "0"));

/** `2031-04-09 18:30:00.250`, in UTC. `toISOString` takes several times as long. */
export function formatInstant(date: Date, separator = " "): string {
  const year = date.getUTCFullYear();
  if (!(year >= 1000 && year <= 9999)) return date.toISOString().slice(0, -1).replace("T", separator);
  const inDay = date.getTime() - Math.floor(date.getTime() / 86_400_000) * 86_400_000;
  const [seconds, milliseconds] = [inDay / 1000 | 0, inDay % 1000];
  return `${year}-${PADDED[date.getUTCMonth() + 1]}-${PADDED[date.getUTCDate()]}${separator}` +
    `${PADDED[seconds / 3600 | 0]}:${PADDED[(seconds / 60 | 0) % 60]}:${PADDED[seconds % 60]}` +
    `.${PADDED[milliseconds / 10 | 0]}${milliseconds % 10}`;
}

/** `18:30:00`, with a fraction only when it is not zero. */
export function trimTime(text: string): string {
  if (text.length === 5) return `${text}:00`;
  return text.includes(".") ? text.replace(/\.?0+$/, "") : text;
}
