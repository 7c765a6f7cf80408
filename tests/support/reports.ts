/** Collects what Rex reports to the operator. */
export function captureReports() {
  const { warn, error } = console;
  const lines: string[] = [];
  console.warn = console.error = (...args) => void lines.push(args.map(String).join(" "));
  return { lines, text: () => lines.join("\n"), [Symbol.dispose]: () => void Object.assign(console, { warn, error }) };
}

export async function reportsDuring(work: () => unknown) {
  using reports = captureReports();
  await work();
  return reports.lines;
}
