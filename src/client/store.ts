import { type ErrorHandler, guarded } from "./errors.ts";

/**
 * Adds a callback, and gives the function that removes it. It needs no `this`.
 * @internal
 */
export type Subscribe<T> = (callback: (value: T) => unknown) => () => void;

/** A value that changes. It is a Svelte store, and fits React's `useSyncExternalStore`. */
export interface Readable<T> {
  /** The same value until it changes. */
  readonly current: T;
  /** Hears the value, until the function that it returns is called. */
  readonly subscribe: Subscribe<T>;
}

interface Listener<T> {
  readonly callback: (value: T) => unknown;
  seen?: T;
}

/** The callbacks for things that happen. */
export class Emitter<T> {
  protected readonly listeners: Set<Listener<T>> = new Set();

  constructor(protected readonly report: ErrorHandler) {}

  subscribe(callback: (value: T) => unknown): () => void {
    const listener = { callback };
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  emit(value: T): void {
    for (const listener of [...this.listeners]) {
      if (this.listeners.has(listener)) guarded(listener.callback, value, this.report);
    }
  }
}

/** Setting `current` and telling of it are two steps, so that several stores can change as one. */
export class Store<T> extends Emitter<T> {
  /** While `known` is false, `current` is a placeholder or out of date, and no callback gets it. */
  constructor(report: ErrorHandler, public current: T, public known: boolean = false) {
    super(report);
  }

  override subscribe(callback: (value: T) => unknown): () => void {
    const listener = { callback };
    this.listeners.add(listener);
    this.#tell(listener);
    return () => void this.listeners.delete(listener);
  }

  set(value: T): void {
    this.current = value;
    this.known = true;
  }

  notify(): void {
    for (const listener of this.listeners) this.#tell(listener);
  }

  #tell(listener: Listener<T>): void {
    if (!this.known || listener.seen === this.current) return;
    listener.seen = this.current;
    guarded(listener.callback, this.current, this.report);
  }
}

export function readable<T>(store: Store<T>, subscribe: Subscribe<T>): Readable<T> {
  return {
    subscribe,
    get current(): T {
      return store.current;
    },
  };
}
