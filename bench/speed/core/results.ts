import { cpus, totalmem } from "node:os";
import { summarize } from "./statistics.ts";
import type { Figures } from "./suite.ts";

/** One run of one suite. Targets are worked out from the rounds whenever a report is made. */
export interface SuiteResult {
  readonly machine: string;
  readonly versions: readonly string[];
  readonly seconds: number;
  readonly quick: boolean;
  /** By workload and then by contender, the figure of each round. */
  readonly rounds: Record<string, Record<string, number[]>>;
}

/** By suite. */
export type Results = Record<string, SuiteResult>;

export function figuresOf({ rounds }: SuiteResult): Figures {
  return (workload, contender) => {
    const values = rounds[workload]?.[contender];
    return values && summarize(values);
  };
}

/**
 * A workload that was run again is replaced for every contender, since only figures from the same alternating rounds
 * make a fair ratio. The suite's other workloads stay if they were measured in the same way.
 */
export function merge(older: Results, newer: Results): Results {
  const merged = { ...older };
  const method = ({ machine, versions, seconds, quick }: SuiteResult): string =>
    JSON.stringify([machine, versions, seconds, quick]);
  for (const [name, result] of Object.entries(newer)) {
    const kept = older[name] && method(older[name]) === method(result) ? older[name].rounds : {};
    merged[name] = { ...result, rounds: { ...kept, ...result.rounds } };
  }
  return merged;
}

export function describeMachine(): string {
  const memory = Math.round(totalmem() / 2 ** 30);
  return `Deno ${Deno.version.deno} on ${Deno.build.os}, with ${navigator.hardwareConcurrency} cores ` +
    `(${cpus()[0]?.model.trim() ?? Deno.build.arch}) and ${memory} GiB`;
}

/** As the lock file resolves the package that this folder's config names. */
export function packageVersion(name: string): string {
  const read = (file: string) => JSON.parse(Deno.readTextFileSync(new URL(`../${file}`, import.meta.url)));
  const specifiers: Record<string, string> = read("deno.lock").specifiers;
  const named = Object.keys(specifiers).filter((specifier) => specifier.startsWith(`npm:${name}@`));
  const versions = new Set(named.map((specifier) => specifiers[specifier].split("_")[0]));
  if (versions.size === 0) throw new Error(`The lock file has no package "${name}".`);
  return `\`${name}\` ${[...versions].join(" and ")}`;
}
