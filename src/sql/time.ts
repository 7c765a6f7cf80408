const INSTANT =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?)? ?(?:Z|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?)?$/i;

/**
 * Reads ISO 8601 or SQL text, or gives `undefined`. Text without a zone is UTC, where `new Date` would take it as
 * local time. `toMilliseconds` decides what becomes of digits past the third.
 */
export function parseInstant(text: string, toMilliseconds: (exact: number) => number = Math.trunc): Date | undefined {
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

/** `2031-04-09 18:30:00.250`, in UTC. */
export function formatInstant(date: Date): string {
  return date.toISOString().slice(0, -1).replace("T", " ");
}

/** `18:30:00`, with a fraction only when it is not zero. */
export function trimTime(text: string): string {
  if (text.length === 5) return `${text}:00`;
  return text.includes(".") ? text.replace(/\.?0+$/, "") : text;
}
