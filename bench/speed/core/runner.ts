import type { Databases } from "./databases.ts";
import { startProcess } from "./process.ts";
import { describeProfiles } from "./profile.ts";
import { describeMachine, packageVersion, type SuiteResult } from "./results.ts";
import { orderOfRound } from "./statistics.ts";
import type { Contender, Job, Suite } from "./suite.ts";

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

async function runOnce(
  suite: Suite,
  contender: Contender,
  workloads: readonly string[],
  { databases, seconds, quick, signal }: Settings,
  profile?: string,
): Promise<Record<string, number>> {
  signal.throwIfAborted();
  await using cleanUp = new AsyncDisposableStack();
  const data = contender.data ?? suite.data;
  const url = data ? await databases.fresh(data, cleanUp) : "";
  const job: Job = { contender: contender.name, options: contender.options, workloads, url, seconds, quick, profile };
  const { answer } = cleanUp.use(
    await startProcess<Record<string, number>>(contender.module, job, { profile, signal }),
  );
  const missing = workloads.filter((name) => !Number.isFinite(answer?.[name]));
  if (missing.length > 0) throw new Error(`${contender.name} gave no figure for ${missing.join(", ")}.`);
  return answer;
}

export async function runSuite({ suite, entries }: Selection, settings: Settings): Promise<SuiteResult> {
  const rounds: SuiteResult["rounds"] = {};
  for (let round = 0; round < settings.rounds; round++) {
    for (const { contender, workloads } of orderOfRound(entries, round)) {
      console.error(`${suite.name}, round ${round + 1} of ${settings.rounds}: ${contender.name}`);
      const figures = await runOnce(suite, contender, workloads, settings);
      for (const name of workloads) ((rounds[name] ??= {})[contender.name] ??= []).push(figures[name]);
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
      const figures = await runOnce(suite, contender, [name], settings, folder);
      const { unit } = suite.workloads.find((workload) => workload.name === name)!;
      console.log(`## ${suite.name}/${name}, ${contender.name}: ${figures[name].toFixed(1)} ${unit} while profiled\n`);
      console.log(await describeProfiles(folder));
    }
  }
}
