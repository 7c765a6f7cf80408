/** One small bar chart for each workload, each on its own scale from zero. */
import { formatFigure } from "./report.ts";
import { figuresOf, type Results } from "./results.ts";
import type { Figures, Suite, Summary, Workload } from "./suite.ts";

const COLUMNS = 4;
const MARGIN = 16;
const PANEL = 270;
const LABEL = 115;
const BAR = 95;
const ROW = 18;

type Bar = Summary & { readonly label: string; readonly rex?: boolean };

const escape = (text: string): string => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

function text(x: number, y: number, content: string, attributes = ""): string {
  return `<text x="${x.toFixed(1)}" y="${y}"${attributes && ` ${attributes}`}>${escape(content)}</text>`;
}

function barsOf(suite: Suite, workload: Workload, figures: Figures): Bar[] {
  const bars = suite.contenders.flatMap(({ name, title, family, rex }) => {
    const summary = figures(workload.name, name);
    return summary ? { ...summary, label: (family ?? title).replaceAll("`", ""), rex } : [];
  }).sort((a, b) => (b.median - a.median) * (workload.lowerIsBetter ? -1 : 1));
  return bars.filter((bar) => bars.find(({ label }) => label === bar.label) === bar);
}

function panel(left: number, top: number, { title, unit, lowerIsBetter }: Workload, bars: readonly Bar[]): string[] {
  const longest = Math.max(...bars.map(({ median }) => median));
  const heading = `${title.replaceAll("`", "")}, ${unit}${lowerIsBetter ? " (less is better)" : ""}`;
  return [
    text(left, top + 12, heading, 'font-weight="600"'),
    ...bars.flatMap(({ label, median, rex }, at) => {
      const y = top + ROW * (at + 1);
      const width = median > 0 ? median / longest * BAR : 0;
      const fill = rex ? "#0969da" : "#afb8c1";
      return [
        text(left + LABEL - 6, y + 11, label, `text-anchor="end"${rex ? ' font-weight="600"' : ""}`),
        `<rect x="${left + LABEL}" y="${y + 1}" width="${width.toFixed(1)}" height="13" fill="${fill}" />`,
        text(left + LABEL + width + 4, y + 11, formatFigure(median)),
      ];
    }),
  ];
}

export function chart(suites: readonly Suite[], results: Results): string {
  const shapes: string[] = [];
  let top = MARGIN;
  for (const suite of suites.filter(({ name, chart }) => name in results && chart !== false)) {
    const figures = figuresOf(results[suite.name]);
    const panels = suite.workloads.map((workload) => ({ workload, bars: barsOf(suite, workload, figures) }))
      .filter(({ bars }) => bars.length > 0);
    const title = suite.title + (results[suite.name].quick ? " (a quick run, not a measurement)" : "");
    shapes.push(text(MARGIN, top + 14, title, 'font-size="15" font-weight="600"'));
    top += 26;
    for (let first = 0; first < panels.length; first += COLUMNS) {
      const row = panels.slice(first, first + COLUMNS);
      row.forEach(({ workload, bars }, at) => shapes.push(...panel(MARGIN + at * PANEL, top, workload, bars)));
      top += ROW * (Math.max(...row.map(({ bars }) => bars.length)) + 1) + MARGIN;
    }
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${
      2 * MARGIN + COLUMNS * PANEL
    } ${top}" font-family="sans-serif" ` +
    `font-size="11">`,
    "<title>Rex beside its peers and the bare drivers</title>",
    '<rect width="100%" height="100%" fill="#fff" />',
    ...shapes,
  ].join("\n  ") + "\n</svg>\n";
}
