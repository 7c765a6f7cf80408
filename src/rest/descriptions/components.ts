/** The named schemas of an OpenAPI document. Each is written once and referred to, so the document grows linearly. */
import type { JsonSchema } from "../../protocol/json_schema.ts";

/** Gives out names that every generator can take for identifiers, and that differ in more than case. */
export class Names {
  readonly #taken = new Set<string>();

  take(wanted: string): string {
    const plain = wanted.normalize("NFD").replace(/\p{M}/gu, "").replace(
      /[^A-Za-z\d]+(.?)/g,
      (_, next) => next.toUpperCase(),
    );
    const base = /^[A-Za-z]/.test(plain) ? plain : `Model${plain}`;
    let name = base;
    for (let n = 2; this.#taken.has(name.toLowerCase()); n++) name = `${base}${n}`;
    this.#taken.add(name.toLowerCase());
    return name;
  }
}

export class Components {
  readonly #names = new Names();
  /** By the model's name, or by nothing for what all share, and then by the suffix. */
  readonly #known = new Map<string | undefined, Map<string, string>>();
  readonly #wanted = new Map<string, () => JsonSchema>();

  /** Models choose first, so that one named `Problem` or `PostPage` keeps its name. */
  constructor(models: readonly string[]) {
    const isPlain = (name: string): number => Number(/^[A-Za-z][A-Za-z\d]*$/.test(name));
    for (const model of models.toSorted().sort((a, b) => isPlain(b) - isPlain(a))) this.nameOf(model, "");
  }

  nameOf(model: string | undefined, suffix: string): string {
    const stem = model === undefined || suffix === "" ? model ?? "" : this.nameOf(model, "");
    return this.#known.getOrInsertComputed(model, () => new Map())
      .getOrInsertComputed(suffix, () => this.#names.take(stem + suffix));
  }

  /** `make` runs later and once, so schemas may refer to each other in circles and in chains of any length. */
  ref(model: string | undefined, suffix: string, make: () => JsonSchema): JsonSchema {
    const name = this.nameOf(model, suffix);
    this.#wanted.getOrInsert(name, make);
    return { $ref: `#/components/schemas/${name}` };
  }

  /** Every schema that has been referred to. */
  schemas(): Record<string, JsonSchema> {
    const made: [string, JsonSchema][] = [];
    for (const [name, make] of this.#wanted) made.push([name, make()]);
    return Object.fromEntries(made.sort(([a], [b]) => a < b ? -1 : 1));
  }
}
