import { verdict } from "./criteria.ts";
import { figuresOf, type Results, type SuiteResult } from "./results.ts";
import type { Suite, Summary, Target } from "./suite.ts";

/** The first column is aligned left and the others right, as `deno fmt` would leave them. */
export function table(head: readonly string[], rows: readonly (readonly string[])[]): string {
  const widths = head.map((_, at) => Math.max(3, ...[head, ...rows].map((row) => row[at].length)));
  const line = (row: readonly string[]): string =>
    `| ${row.map((cell, at) => at === 0 ? cell.padEnd(widths[at]) : cell.padStart(widths[at])).join(" | ")} |`;
  const rule = widths.map((width, at) => at === 0 ? "-".repeat(width) : `${"-".repeat(width - 1)}:`);
  return [head, rule, ...rows].map(line).join("\n");
}

export function formatFigure(value: number): string {
  return value.toLocaleString("en-US", { maximumSignificantDigits: 3 });
}

function cell(summary: Summary | undefined): string {
  return summary ? `${formatFigure(summary.median)} ±${Math.round(summary.spread * 100)}%` : "";
}

function targetRow(target: Target): string[] {
  const { title, ratio, bound, limit } = target;
  // Two places could make a near miss look like the limit itself.
  const places = Math.abs(ratio - limit) < 0.01 ? 3 : 2;
  return [title, ratio.toFixed(places), `${bound} ${+limit.toFixed(places)}`, verdict(target)];
}

function section(suite: Suite, result: SuiteResult): string {
  const figures = figuresOf(result);
  const workloads = suite.workloads.filter(({ name }) => name in result.rounds);
  const contenders = suite.contenders.filter(({ name }) => workloads.some((each) => figures(each.name, name)));
  const units = new Set(workloads.map(({ unit }) => unit));
  const counts = new Set(Object.values(result.rounds).flatMap(Object.values).map((rounds) => rounds.length));
  const targets = suite.targets(figures);
  const judged = targets.filter((target) => verdict(target) !== "not run");
  return [
    `### ${suite.title}`,
    suite.note,
    [
      result.versions.length > 0 && `${result.versions.join(", ")}.`,
      `Rounds: ${[...counts].join(" or ")}, of ${result.seconds} s.`,
      result.quick && "This was a quick run, whose figures mean nothing.",
    ].filter(Boolean).join(" "),
    table(
      [
        units.size === 1 ? [...units][0] : "",
        ...workloads.map(({ title, unit }) => units.size === 1 ? title : `${title}, ${unit}`),
      ],
      contenders.map(({ name, title }) => [title, ...workloads.map((each) => cell(figures(each.name, name)))]),
    ),
    judged.length > 0 && table(["Target", "Ratio", "Must be", "Result"], judged.map(targetRow)),
    judged.length < targets.length && `Targets that were not run: ${targets.length - judged.length}.`,
  ].filter(Boolean).join("\n\n");
}

export function report(suites: readonly Suite[], results: Results): string {
  const run = suites.filter(({ name }) => name in results);
  return [...Map.groupBy(run, ({ name }) => results[name].machine)].flatMap(([machine, suites]) => [
    `Measured by \`deno task bench\` with ${machine}. Each figure is the median of alternating rounds, ± half the ` +
    `range. In each round a contender has its own process and a fresh copy of the data, and its answers are checked.`,
    ...suites.map((suite) => section(suite, results[suite.name])),
  ]).join("\n\n");
}
