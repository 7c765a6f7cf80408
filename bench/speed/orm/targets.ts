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
  /** With explicit prepared queries, which is not its ordinary API. */
  readonly prepared?: boolean;
}

export function nearBare(figures: Figures, limit: number): Target[] {
  return [...READS, ...WRITES].map(({ name, title }) =>
    atLeast(`${title}: against hand-written`, ratio(figures(name, "rex"), figures(name, "bare")), limit)
  );
}

export function aheadOfPeers(figures: Figures, peers: readonly Peer[]): Target[] {
  const lead = (workload: string, among = peers): number =>
    ratio(figures(workload, "rex"), best(figures, workload, among.map(({ name }) => name)));
  const ordinary = peers.filter(({ prepared }) => !prepared);
  return [
    ...READS.map(({ name, title }) =>
      notBehind(
        `${title}: against the peers, within the spread`,
        figures(name, "rex"),
        peers.map((peer) => figures(name, peer.name)),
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
