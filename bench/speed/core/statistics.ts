import type { Summary } from "./suite.ts";

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function summarize(rounds: readonly number[]): Summary {
  const middle = median(rounds);
  const range = Math.max(...rounds) - Math.min(...rounds);
  return { median: middle, spread: range === 0 ? 0 : range / 2 / Math.abs(middle) };
}

export function geometricMean(values: readonly number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

/** Odd rounds run backwards, so that a machine that drifts favours nobody. */
export function orderOfRound<T>(contenders: readonly T[], round: number): readonly T[] {
  return round % 2 === 0 ? contenders : contenders.toReversed();
}
