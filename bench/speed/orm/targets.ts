import { above, atLeast, best, notBehind, ratio } from "../core/criteria.ts";
import { geometricMean } from "../core/statistics.ts";
import type { Figures, Target, Workload } from "../core/suite.ts";

export const workload = (name: string, title: string): Workload => ({ name, title, unit: "ops/s" });

export const READS = [
  workload("by-key", "By key"),
  workload("in-flight", "By key, 32 in flight"),
  workload("list", "1,000 rows"),
  workload("nested", "20 users → posts → comments"),
];

/** The one that grows the table most comes last. */
export const WRITES = [
  workload("update", "One update"),
  workload("save", "One insert"),
  workload("create-many", "Insert 5,000"),
];

export interface Peer {
  readonly name: string;
  readonly workloads?: readonly string[];
  /** With explicit prepared queries, which is not its ordinary API. */
  readonly prepared?: boolean;
}

export function nearBare(figures: Figures, limit: number): Target[] {
  return [...READS, ...WRITES].map(({ name, title }) =>
    atLeast(`${title}: against hand-written`, ratio(figures(name, "rex"), figures(name, "bare")), limit)
  );
}

export function aheadOfPeers(figures: Figures, peers: readonly Peer[]): Target[] {
  const entered = (workload: string, among = peers): string[] =>
    among.filter(({ workloads }) => workloads?.includes(workload) ?? true).map(({ name }) => name);
  const lead = (workload: string, among = peers): number =>
    ratio(figures(workload, "rex"), best(figures, workload, entered(workload, among)));
  const ordinary = peers.filter(({ prepared }) => !prepared);
  return [
    ...READS.map(({ name, title }) =>
      notBehind(
        `${title}: against the nearest peer, less the spread`,
        figures(name, "rex"),
        entered(name).map((peer) => figures(name, peer)),
      )
    ),
    atLeast(
      "Reads: geometric mean against the best ordinary peer on each",
      geometricMean(READS.map(({ name }) => lead(name, ordinary))),
      1.8,
    ),
    ...WRITES.map(({ name, title }) => above(`${title}: against the best peer`, lead(name), 1)),
  ];
}
