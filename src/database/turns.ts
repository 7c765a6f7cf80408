import { AbortError } from "../errors/errors.ts";

interface Waiter {
  readonly start: () => void;
  readonly fail: (error: Error) => void;
}

/** How long the holder may keep others waiting, and what they are told after that. */
export interface Patience {
  readonly milliseconds: number;
  readonly error: () => Error;
}

/** Lets one caller at a time use something, in the order in which they asked. */
export class Turns {
  readonly #waiting = new Set<Waiter>();
  #held = false;
  #patience?: Patience;
  #timer?: ReturnType<typeof setTimeout>;

  get free(): boolean {
    return !this.#held;
  }

  /** Resolves when it is the caller's turn, which `pass` ends. With `patience`, a stuck turn cannot hang the rest. */
  take(signal?: AbortSignal, patience?: Patience): Promise<void> | undefined {
    if (signal?.aborted) throw new AbortError(signal);
    if (!this.#held) {
      this.#held = true;
      this.#patience = patience;
      return undefined;
    }
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.#waiting.delete(waiter);
        if (this.#waiting.size === 0) this.#unwatch();
        signal?.removeEventListener("abort", abort);
      };
      const waiter: Waiter = {
        start: () => {
          leave();
          this.#patience = patience;
          resolve();
        },
        fail: (error) => {
          leave();
          reject(error);
        },
      };
      const abort = (): void => waiter.fail(new AbortError(signal!));
      signal?.addEventListener("abort", abort);
      this.#waiting.add(waiter);
      this.#watch();
    });
  }

  pass(): void {
    this.#unwatch();
    const [next] = this.#waiting;
    this.#held = next !== undefined;
    next?.start();
    this.#watch();
  }

  failAll(error: () => Error): void {
    for (const waiter of this.#waiting) waiter.fail(error());
  }

  #unwatch(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #watch(): void {
    const patience = this.#patience;
    if (!patience || this.#timer !== undefined || this.#waiting.size === 0) return;
    this.#timer = setTimeout(() => this.failAll(patience.error), patience.milliseconds);
  }
}
