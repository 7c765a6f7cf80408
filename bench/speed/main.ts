import { parseArgs } from "node:util";
import { chart } from "./core/chart.ts";
import { Databases, missingVariables } from "./core/databases.ts";
import { report } from "./core/report.ts";
import { merge, type Results } from "./core/results.ts";
import { profileSuite, runSuite } from "./core/runner.ts";
import { loadSuites, select } from "./core/selection.ts";

const USAGE = `deno task bench [SUITE | WORKLOAD | SUITE/WORKLOAD]… [options]

  --only A,B     Only these contenders
  --rounds N     Alternating rounds (3)
  --seconds S    For each timing, and as long again for its warm-up (0.5, or 3 with --profile)
  --quick        Only prove that everything runs and that its answers check
  --profile      Profile Rex, and print the functions with the most self time
  --save FILE    Merge the results into a JSON file
  --from FILE    Run nothing, and report what these files hold. May be repeated
  --chart FILE   Draw an SVG chart, of all that --save or --from holds
  --list         Name the suites, workloads and contenders

It needs REX_TEST_POSTGRES_URL, REX_TEST_MYSQL_URL, and in REX_SAMPLE_DATA a folder with blog.sql.`;

const OPTIONS = {
  only: { type: "string", multiple: true },
  rounds: { type: "string" },
  seconds: { type: "string" },
  quick: { type: "boolean" },
  profile: { type: "boolean" },
  save: { type: "string" },
  from: { type: "string", multiple: true },
  chart: { type: "string" },
  list: { type: "boolean" },
  help: { type: "boolean" },
} as const;

/** For what the command line got wrong, which needs no stack trace. */
function orUsage<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    console.error(`${(error as Error).message}\n\n${USAGE}`);
    Deno.exit(2);
  }
}

function positive(option: string, given: string | undefined, otherwise: number, whole = false): number {
  const value = Number(given ?? otherwise);
  if (value > 0 && (whole ? Number.isInteger(value) : Number.isFinite(value))) return value;
  throw new RangeError(`--${option} must be a ${whole ? "whole " : ""}number above 0.`);
}

function readResults(path: string, mayBeNew = false): Results {
  try {
    return JSON.parse(Deno.readTextFileSync(path));
  } catch (error) {
    if (mayBeNew && error instanceof Deno.errors.NotFound) return {};
    throw new Error(`Cannot read results from ${path}: ${(error as Error).message}`);
  }
}

const { values: options, positionals } = orUsage(() =>
  parseArgs({ args: Deno.args, options: OPTIONS, allowPositionals: true })
);
const suites = await loadSuites();
let saved = orUsage(() => options.save ? readResults(options.save, true) : {});

async function keep(results: Results): Promise<void> {
  saved = merge(saved, results);
  if (options.save) await Deno.writeTextFile(options.save, `${JSON.stringify(saved, null, 2)}\n`);
}

async function measure(): Promise<Results> {
  const { quick = false, profile, only = [] } = options;
  const selections = orUsage(() => select(suites, positionals, only.flatMap((names) => names.split(","))));
  const rounds = orUsage(() => positive("rounds", options.rounds, quick ? 1 : 3, true));
  const seconds = orUsage(() => positive("seconds", options.seconds, quick ? 0.01 : profile ? 3 : 0.5));
  // An interruption ends the contender, so that the databases are still dropped.
  const stop = new AbortController();
  Deno.addSignalListener("SIGINT", () => stop.abort());
  if (Deno.build.os !== "windows") Deno.addSignalListener("SIGTERM", () => stop.abort());
  await using databases = new Databases();
  const settings = { databases, rounds, seconds, quick, signal: stop.signal };
  const results: Results = {};
  for (const selection of selections) {
    const { suite, entries } = selection;
    try {
      const needed = entries.flatMap(({ contender }) => contender.data ?? suite.data ?? []);
      const missing = new Set(needed.flatMap(missingVariables));
      if (missing.size > 0) throw new Error(`Set ${[...missing].join(" and ")}.`);
      if (profile) await profileSuite(selection, settings);
      else await keep({ [suite.name]: results[suite.name] = await runSuite(selection, settings) });
    } catch (error) {
      console.error(`The suite ${suite.name} has no results. ${error instanceof Error ? error.message : error}`);
      Deno.exitCode = 1;
      if (stop.signal.aborted) break;
    }
  }
  return results;
}

if (options.help) {
  console.log(USAGE);
} else if (options.list) {
  const names = (items: readonly { name: string }[]): string => items.map(({ name }) => name).join(" ");
  for (const { name, workloads, contenders } of suites) {
    console.log(`${name}\n  workloads:  ${names(workloads)}\n  contenders: ${names(contenders)}`);
  }
} else {
  for (const path of options.from ?? []) await keep(orUsage(() => readResults(path)));
  console.log(report(suites, options.from ? saved : await measure()));
  if (options.chart) await Deno.writeTextFile(options.chart, chart(suites, saved));
}
