/** Targets are ratios of medians. One that lacks a figure is neither met nor missed. */
import type { Figures, Summary, Target } from "./suite.ts";

export function ratio(figure: Summary | undefined, base: Summary | undefined): number {
  return figure && base ? figure.median / base.median : NaN;
}

export const atLeast = (title: string, ratio: number, limit: number): Target => (
  { title, ratio, bound: "at least", limit }
);
export const above = (title: string, ratio: number, limit: number): Target => ({ title, ratio, bound: "above", limit });
export const atMost = (title: string, ratio: number, limit: number): Target => (
  { title, ratio, bound: "at most", limit }
);

export function verdict({ ratio, bound, limit }: Target): "met" | "not met" | "not run" {
  if (Number.isNaN(ratio)) return "not run";
  return ({ "at least": ratio >= limit, "above": ratio > limit, "at most": ratio <= limit })[bound] ? "met" : "not met";
}

/** The highest median. Unknown unless all have run, as the one that is missing might be the best. */
export function best(figures: Figures, workload: string, contenders: readonly string[]): Summary | undefined {
  const all = contenders.map((name) => figures(workload, name));
  return all.includes(undefined) ? undefined : all.toSorted((a, b) => b!.median - a!.median)[0];
}

/** Behind no peer by more than the larger of the two spreads. It reports the peer against which the margin is least. */
export function notBehind(title: string, own: Summary | undefined, peers: readonly (Summary | undefined)[]): Target {
  if (!own || peers.includes(undefined)) return atLeast(title, NaN, 1);
  return peers
    .map((peer) => atLeast(title, ratio(own, peer), 1 - Math.max(own.spread, peer!.spread)))
    .reduce((worst, next) => next.ratio - next.limit < worst.ratio - worst.limit ? next : worst);
}
