/** `await` calls the `then` of a promise of another class, which tells that someone will hear of its failure. */
class Watched<T> extends Promise<T> {
  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  heard = false;

  override then<A = T, B = never>(
    fulfilled?: ((value: T) => A | PromiseLike<A>) | null,
    rejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.heard = true;
    return super.then(fulfilled, rejected);
  }
}

/** The work that a migration started and did not await. Its failure is the migration's, and not a crash. */
export class LooseEnds {
  readonly #running = new Set<Promise<unknown>>();
  readonly #failed: { watched: Watched<unknown>; error: unknown }[] = [];

  watch<T>(work: Promise<T>): Promise<T> {
    const watched = new Watched<T>((resolve, reject) => work.then(resolve, reject));
    const settled = watched.catch((error) => this.#failed.push({ watched, error }))
      .finally(() => this.#running.delete(settled));
    watched.heard = false;
    this.#running.add(settled);
    return watched;
  }

  watchCalls<T extends object>(target: T): T {
    return new Proxy(target, {
      get: (_, name) => {
        const member = Reflect.get(target, name);
        if (typeof member !== "function") return member;
        return (...args: unknown[]) => {
          const result = member.apply(target, args);
          return result instanceof Promise ? this.watch(result) : result;
        };
      },
    });
  }

  /** Runs `work` and whatever it leaves running, and throws a failure that nobody heard. */
  async tieUp(work: () => unknown): Promise<void> {
    try {
      await work();
    } finally {
      while (this.#running.size > 0) await Promise.all(this.#running);
    }
    const unheard = this.#failed.find(({ watched }) => !watched.heard);
    if (unheard) throw unheard.error;
  }
}
