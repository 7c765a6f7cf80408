/** Says whether `work` ended in time. If not, it goes on unwatched. */
export async function waitAtMost(milliseconds: number, work: Promise<unknown>): Promise<boolean> {
  const { promise: late, resolve } = Promise.withResolvers<boolean>();
  const timer = setTimeout(() => resolve(false), milliseconds);
  return await Promise.race([work.then(() => true), late]).finally(() => clearTimeout(timer));
}
