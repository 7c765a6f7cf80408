/** Seeded choices. REX_TEST_RUNS and REX_TEST_SEED look further. */
export const SEED = Number(Deno.env.get("REX_TEST_SEED") ?? 2031);
export const RUNS = Number(Deno.env.get("REX_TEST_RUNS") ?? 60);

export class Dice {
  #state: number;

  constructor(seed: number) {
    this.#state = Math.imul(seed, 0x2c1b3c6d);
  }

  /** From 0 to just below `bound`. */
  below(bound: number): number {
    let bits = this.#state = this.#state + 0x9e3779b9 | 0;
    for (const factor of [0x85ebca6b, 0xc2b2ae35]) bits = Math.imul(bits ^ bits >>> 15, factor);
    return Math.floor(((bits ^ bits >>> 16) >>> 0) / 2 ** 32 * bound);
  }

  chance(percent: number): boolean {
    return this.below(100) < percent;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  several<T>(least: number, most: number, make: () => T): T[] {
    return Array.from({ length: least + this.below(most - least + 1) }, make);
  }

  /** Fit for spreading into an object. */
  maybe<T extends object>(percent: number, make: () => T): Partial<T> {
    return this.chance(percent) ? make() : {};
  }
}
