import { ModelError } from "../errors/errors.ts";

export function isGraphQLName(name: string): boolean {
  return /^(?!__)[A-Za-z_]\w*$/.test(name);
}

/** Hands out the names of types or of root fields, and says who clashes when one is asked for twice. */
export class Names {
  readonly #owners: Map<string, string>;

  constructor(reserved: readonly string[] = []) {
    this.#owners = new Map(reserved.map((name) => [name, "GraphQL itself"]));
  }

  has(name: string): boolean {
    return this.#owners.has(name);
  }

  claim(name: string, owner: string): string {
    const fix = `Give the model another name with @Model({ name }).`;
    if (!isGraphQLName(name)) throw new ModelError(`"${name}" cannot be a name in GraphQL. ${fix}`);
    const earlier = this.#owners.get(name);
    if (earlier) throw new ModelError(`${earlier} and ${owner} both need the GraphQL name "${name}". ${fix}`);
    this.#owners.set(name, owner);
    return name;
  }
}
