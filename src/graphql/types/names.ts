import { ModelError } from "../../errors/errors.ts";

export function isGraphQLName(name: string): boolean {
  return /^(?!__)[A-Za-z_]\w*$/.test(name);
}

/** Hands out the names of types or of root fields, and says who clashes when one is asked for twice. */
export class Names {
  readonly #owners: Map<string, string>;
  readonly #isUsersOwn: (name: string) => boolean;

  constructor(reserved: readonly string[] = [], isUsersOwn: (name: string) => boolean = () => false) {
    this.#owners = new Map(reserved.map((name) => [name, "GraphQL itself"]));
    this.#isUsersOwn = isUsersOwn;
  }

  claim(name: string, owner: string): string {
    const fix = `Give the model another with @Model({ graphql: { name, plural } }).`;
    if (!isGraphQLName(name)) throw new ModelError(`"${name}" cannot be a name in GraphQL. ${fix}`);
    const earlier = this.#owners.get(name);
    if (earlier) throw new ModelError(`${earlier} and ${owner} both need the GraphQL name "${name}". ${fix}`);
    this.#owners.set(name, owner);
    return name;
  }

  /** For a type that only helps. It gives way to a model or a user's type of that name, with an underscore. */
  spare(name: string): string {
    if (this.#owners.has(name) || this.#isUsersOwn(name)) return this.spare(`${name}_`);
    return this.claim(name, `the generated type ${name}`);
  }
}
