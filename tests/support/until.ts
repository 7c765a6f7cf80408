/** Polls until `holds` does. The deadline only turns a hang into a failure. */
export async function until(what: string, holds: () => unknown) {
  const deadline = Date.now() + 30_000;
  while (!await holds()) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting until ${what}.`);
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
}
