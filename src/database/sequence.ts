/** Runs work one piece at a time, in the order in which it was given. A failure holds up nothing. */
export class Sequence {
  #last: Promise<unknown> = Promise.resolve();

  run<T>(work: () => T | Promise<T>): Promise<T> {
    const done = this.#last.then(work);
    this.#last = done.catch(() => {});
    return done;
  }
}
