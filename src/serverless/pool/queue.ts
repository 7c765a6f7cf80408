import { AbortError } from "../../errors/errors.ts";
import { afterAwake } from "./awake.ts";

interface Waiter<T> {
  readonly resolve: (value: T) => void;
  readonly reject: (error: unknown) => void;
}

/** Callers who wait for something, first come, first served. */
export class Queue<T> {
  readonly #waiters = new Set<Waiter<T>>();

  /** `overdue` gives the error for a caller at that place whose time is up, or nothing to let it wait a little more. */
  constructor(
    readonly timeout: number,
    readonly overdue: (place: number) => Error | undefined,
    readonly onEmpty: () => void,
  ) {}

  get size(): number {
    return this.#waiters.size;
  }

  /** Settling it takes it out of the queue. */
  get first(): Waiter<T> | undefined {
    return this.#waiters.values().next().value;
  }

  join(signal?: AbortSignal): Promise<T> {
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.#waiters.delete(waiter);
        cancel();
        signal?.removeEventListener("abort", abort);
        if (this.size === 0) this.onEmpty();
      };
      const waiter: Waiter<T> = {
        resolve: (value) => (leave(), resolve(value)),
        reject: (error) => (leave(), reject(error)),
      };
      const expire = (): void => {
        const error = this.overdue(this.#waiters.values().toArray().indexOf(waiter));
        if (error) waiter.reject(error);
        else cancel = afterAwake(20, expire);
      };
      let cancel = afterAwake(this.timeout, expire);
      const abort = (): void => waiter.reject(new AbortError(signal!));
      signal?.addEventListener("abort", abort);
      this.#waiters.add(waiter);
    });
  }
}
