/** Time-outs that count only the time in which the process runs. A plain timer would fire at once after a thaw. */

/** The most that one freeze can use up. */
const SLICE_MS = 100;

/** Gives a function that cancels. */
export function afterAwake(milliseconds: number, then: () => void): () => void {
  let timer: ReturnType<typeof setTimeout>;
  const wait = (left: number): void => {
    // A last turn of the event loop lets an answer that came during a freeze be read first.
    timer = left > 0 ? setTimeout(() => wait(left - SLICE_MS), Math.min(left, SLICE_MS)) : setTimeout(then, 0);
  };
  wait(milliseconds);
  return () => clearTimeout(timer);
}

/** Whether `work` succeeds in time. */
export function succeedsWithin(milliseconds: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const cancel = afterAwake(milliseconds, () => resolve(false));
    work.then(() => true, () => false).then((succeeded) => (cancel(), resolve(succeeded)));
  });
}
