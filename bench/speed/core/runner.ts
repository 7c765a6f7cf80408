import type { Databases } from "./databases.ts";
import { startProcess } from "./process.ts";
import { describeProfiles } from "./profile.ts";
import { describeMachine, packageVersion, type SuiteResult } from "./results.ts";
import { orderOfRound } from "./statistics.ts";
import type { Contender, Job, Suite } from "./suite.ts";
import { Referee } from "./turns.ts";

/** The part of a suite that was asked for. */
export interface Selection {
  readonly suite: Suite;
  readonly entries: readonly { readonly contender: Contender; readonly workloads: readonly string[] }[];
}

export interface Settings {
  readonly databases: Databases;
  readonly rounds: number;
  readonly seconds: number;
  readonly quick: boolean;
  readonly signal: AbortSignal;
}

type Entry = Selection["entries"][number];
type Figures = Record<string, number>;

/** Each has a pool of 10, and PostgreSQL allows 100 connections. */
const MOST_SIDE_BY_SIDE = 8;

/** Makes the database, and gives the function that runs the contender on it and drops it. */
async function prepare(
  suite: Suite,
  { contender, workloads }: Entry,
  { databases, seconds, quick, signal }: Settings,
  cleanUp: AsyncDisposableStack,
): Promise<(more: Pick<Job, "profile" | "referee">) => Promise<Figures>> {
  signal.throwIfAborted();
  const own = cleanUp.use(new AsyncDisposableStack());
  const data = contender.data ?? suite.data;
  const url = data ? await databases.fresh(data, own) : "";
  return async (more) => {
    await using _ = own;
    const job: Job = { contender: contender.name, options: contender.options, workloads, url, seconds, quick, ...more };
    const { answer } = own.use(await startProcess<Figures>(contender.module, job, { profile: more.profile, signal }));
    const missing = workloads.filter((name) => !Number.isFinite(answer?.[name]));
    if (missing.length > 0) throw new Error(`${contender.name} gave no figure for ${missing.join(", ")}.`);
    return answer;
  };
}

async function runTogether(
  suite: Suite,
  entries: readonly Entry[],
  settings: Settings,
  profile?: string,
): Promise<Figures[]> {
  await using cleanUp = new AsyncDisposableStack();
  const runs = [];
  for (const entry of entries) runs.push(await prepare(suite, entry, settings, cleanUp));
  using referee = entries.length > 1 ? new Referee(entries.length) : undefined;
  const results = runs.map((run) => run({ profile, referee: referee?.port }).finally(() => referee?.leave()));
  await Promise.allSettled(results);
  return await Promise.all(results);
}

export async function runSuite({ suite, entries }: Selection, settings: Settings): Promise<SuiteResult> {
  const rounds: SuiteResult["rounds"] = {};
  const groups = [
    ...Map.groupBy(entries, (_, at) => suite.takesTurns ? Math.floor(at / MOST_SIDE_BY_SIDE) : at).values(),
  ];
  for (let round = 0; round < settings.rounds; round++) {
    for (const group of orderOfRound(groups, round)) {
      const names = group.map(({ contender }) => contender.name);
      console.error(`${suite.name}, round ${round + 1} of ${settings.rounds}: ${names.join(", ")}`);
      for (const [at, figures] of (await runTogether(suite, group, settings)).entries()) {
        for (const name of group[at].workloads) ((rounds[name] ??= {})[names[at]] ??= []).push(figures[name]);
      }
    }
  }
  const kinds = new Set(entries.flatMap(({ contender }) => (contender.data ?? suite.data)?.kind ?? []));
  const servers = await Promise.all([...kinds].map((kind) => settings.databases.version(kind)));
  const versions = [...servers, ...(suite.packages ?? []).map(packageVersion)];
  return { machine: describeMachine(), versions, seconds: settings.seconds, quick: settings.quick, rounds };
}

/** Each of Rex's workloads in a process of its own, so that a profile shows just the one. */
export async function profileSuite({ suite, entries }: Selection, settings: Settings): Promise<void> {
  for (const { contender, workloads } of entries.filter(({ contender }) => contender.rex)) {
    for (const name of workloads) {
      const folder = await Deno.makeTempDir({ prefix: "rex-profile-" });
      const [figures] = await runTogether(suite, [{ contender, workloads: [name] }], settings, folder);
      const { unit } = suite.workloads.find((workload) => workload.name === name)!;
      console.log(`## ${suite.name}/${name}, ${contender.name}: ${figures[name].toFixed(1)} ${unit} while profiled\n`);
      console.log(await describeProfiles(folder));
    }
  }
}
