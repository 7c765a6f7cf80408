import type { LogRequest } from "../../sql/capture.ts";

/** Written `batch-id_first-last_first-last`. */
export interface Position {
  /** The last batch that was read, whole or up to `id`. */
  readonly batch: number;
  readonly id?: number;
  /** The runs of ids that a snapshot saw before they had a batch. */
  readonly seen: readonly (readonly number[])[];
}

const MOST_RUNS = 10_000;

export function isPosition(text: string): boolean {
  return /^\d{1,15}(-\d{1,15})?(_\d{1,15}-\d{1,15})*$/.test(text) && parse(text).seen.length <= MOST_RUNS;
}

export function parse(text: string): Position {
  const [[batch, id], ...seen] = text.split("_").map((part) => part.split("-").map(Number));
  return { batch, id, seen };
}

export function format({ batch, id, seen }: Position): string {
  return [id === undefined ? [batch] : [batch, id], ...seen].map((part) => part.join("-")).join("_");
}

export function hasSeen({ seen }: Position, id: number): boolean {
  return seen.some(([first, last]) => first <= id && id <= last);
}

export function hasPassed({ after, again }: Pick<LogRequest, "after" | "again">, horizon: string): boolean {
  const [{ batch, id = Infinity }, other] = [parse(after), parse(horizon)];
  return batch === other.batch ? id - Number(again) >= (other.id ?? Infinity) : batch > other.batch;
}
