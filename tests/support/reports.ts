/** What Rex tells the operator while `work` runs. */
export async function reportsDuring(work: () => unknown) {
  const { warn, error } = console;
  const reports: string[] = [];
  console.warn = console.error = (...parts: unknown[]) => void reports.push(parts.join(" "));
  await Promise.try(work).finally(() => Object.assign(console, { warn, error }));
  return reports;
}
