/**
 * Has a query show each row's size to a meter before it gives the row. `all()` gives nothing until it has every row,
 * and in Deno 2.9 `iterate()` is four times slower, and ends at an error as if the rows had run out.
 */
import { CELL_BYTES } from "../../database/read_meter.ts";

export const METER_FUNCTION = "meter_row";

/** What the function answers to stop the statement: its `abs` overflows. A function that throws stops nothing. */
export const STOP = -(2n ** 63n);

/** In halves, since SQLite limits the depth of an expression. */
function sum(terms: readonly string[]): string {
  const half = terms.length >> 1;
  return half === 0 ? terms[0] : `(${sum(terms.slice(0, half))} + ${sum(terms.slice(half))})`;
}

/** The OFFSET keeps SQLite from moving the test into the query, where it would see rows that are not given. */
export function metered(select: string, columns: number): string {
  const names = Array.from({ length: columns }, (_, i) => `c${i}`);
  const size = sum([`${columns * CELL_BYTES}`, ...names.map((name) => `ifnull(octet_length(${name}), 0)`)]);
  return `WITH rex_metered(${names}) AS (${select}\n) ` +
    `SELECT * FROM (SELECT * FROM rex_metered LIMIT -1 OFFSET 0) WHERE abs(${METER_FUNCTION}(${size}))`;
}
