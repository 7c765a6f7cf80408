/** Holds what the engine has pushed until its one reader asks for it. */
export class Inbox<Item> implements AsyncIterableIterator<Item, undefined> {
  readonly #onEnd: () => void;
  readonly #opened = Promise.withResolvers<void>();
  #items: { item: Item; bytes: number }[] = [];
  #taken = 0;
  #bytes = 0;
  #end?: { error?: unknown };
  #wake?: () => void;
  #starving?: PromiseWithResolvers<void>;

  /** `keeps`: with "latest", an item is a whole state, and makes those before it obsolete. */
  constructor(readonly keeps: "all" | "latest", onEnd: () => void) {
    this.#onEnd = onEnd;
  }

  /** The size of what is waiting. */
  get bytes(): number {
    return this.#bytes;
  }

  /** The subscriber will miss nothing from now on. */
  open(): void {
    this.#opened.resolve();
  }

  /** Settles once the subscription has begun, or has ended. */
  get opened(): Promise<void> {
    return this.#opened.promise;
  }

  /** Resolves when the reader waits for an item, and there is none. */
  starved(): Promise<void> {
    return this.#wake ? Promise.resolve() : (this.#starving ??= Promise.withResolvers()).promise;
  }

  add(item: Item, bytes = 0): void {
    if (this.#end) return;
    if (this.keeps === "latest") this.#clear();
    this.#items.push({ item, bytes });
    this.#bytes += bytes;
    this.#notify();
  }

  /** The reader gets the error after what is waiting. */
  fail(error: unknown): void {
    this.#end ??= { error };
    this.#notify();
  }

  async next(): Promise<IteratorResult<Item, undefined>> {
    while (this.#items.length === 0) {
      if (this.#end?.error !== undefined) throw this.#end.error;
      if (this.#end) return { done: true, value: undefined };
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        this.#starving?.resolve();
        this.#starving = undefined;
      });
    }
    const { item, bytes } = this.#items[this.#taken++];
    this.#bytes -= bytes;
    // In halves, since `shift` copies a long list each time.
    if (this.#taken * 2 >= this.#items.length) [this.#items, this.#taken] = [this.#items.slice(this.#taken), 0];
    return { done: false, value: item };
  }

  /** Unlike a generator's, it does not wait for a `next` that is pending. */
  return(): Promise<IteratorResult<Item, undefined>> {
    this.#clear();
    this.#end = {};
    this.#notify();
    this.#onEnd();
    return Promise.resolve({ done: true, value: undefined });
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  #notify(): void {
    this.open();
    this.#wake?.();
    this.#wake = undefined;
  }

  #clear(): void {
    [this.#items, this.#taken, this.#bytes] = [[], 0, 0];
  }
}
