import type { Selection } from "./runner.ts";
import type { Suite } from "./suite.ts";

/** Every `suite.ts` in the folders beside this one, those of the ORM first. */
export async function loadSuites(): Promise<Suite[]> {
  const root = new URL("../", import.meta.url);
  const folders = [...Deno.readDirSync(root)].filter(({ isDirectory, name }) => isDirectory && name !== "core")
    .map(({ name }) => name).sort((a, b) => +(b === "orm") - +(a === "orm") || a.localeCompare(b))
    .filter((folder) => [...Deno.readDirSync(new URL(folder, root))].some(({ name }) => name === "suite.ts"));
  const modules = await Promise.all(folders.map((folder) => import(new URL(`${folder}/suite.ts`, root).href)));
  return modules.flatMap((module) => module.default);
}

/**
 * A filter is a suite, a workload, or `suite/workload`. Bare suites and bare workloads narrow each other, so
 * `postgres by-key` is `postgres/by-key`.
 */
export function select(suites: readonly Suite[], filters: readonly string[], only: readonly string[]): Selection[] {
  const pairs = suites.flatMap((suite) => suite.workloads.map(({ name }) => [suite.name, name]));
  const unknown = filters.find((filter) => !pairs.some((pair) => pair.includes(filter) || pair.join("/") === filter));
  if (unknown) throw new RangeError(`There is no suite or workload "${unknown}". See --list.`);
  const isCalled = (name: string, wanted: string): boolean => name === wanted || name.startsWith(`${wanted}-`);
  const stranger = only.find((wanted) => !suites.some((s) => s.contenders.some(({ name }) => isCalled(name, wanted))));
  if (stranger) throw new RangeError(`There is no contender "${stranger}". See --list.`);

  const bare = filters.filter((filter) => !filter.includes("/"));
  const suiteNames = bare.filter((filter) => suites.some(({ name }) => name === filter));
  const workloadNames = bare.filter((filter) => !suiteNames.includes(filter));
  const admits = (names: string[], name: string): boolean => names.length === 0 || names.includes(name);
  const isWanted = (suite: string, workload: string): boolean =>
    filters.length === 0 || filters.includes(`${suite}/${workload}`) ||
    (bare.length > 0 && admits(suiteNames, suite) && admits(workloadNames, workload));

  const selections = suites.map((suite) => ({
    suite,
    entries: suite.contenders
      .filter(({ name }) => only.length === 0 || only.some((wanted) => isCalled(name, wanted)))
      .map((contender) => ({
        contender,
        workloads: suite.workloads.map(({ name }) => name)
          .filter((name) => isWanted(suite.name, name) && (contender.workloads?.includes(name) ?? true)),
      }))
      .filter(({ workloads }) => workloads.length > 0),
  })).filter(({ entries }) => entries.length > 0);
  if (selections.length === 0) throw new RangeError("Those filters leave nothing to run. See --list.");
  return selections;
}
