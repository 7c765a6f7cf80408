import { ModelError } from "../../errors/errors.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { upperFirst } from "../../model/naming.ts";
import type { GraphQLOperation } from "../../model/options.ts";
import { plural } from "../../model/plurals.ts";

export function isGraphQLName(name: string): boolean {
  return /^(?!__)[A-Za-z_]\w*$/.test(name);
}

export function isEnumValue(name: string): boolean {
  return isGraphQLName(name) && !/^(true|false|null)$/.test(name);
}

export interface ModelNames {
  /** That of its type. */
  readonly name: string;
  readonly singular: string;
  readonly plural: string;
}

export function namesOf(model: ModelMeta): ModelNames {
  const { name = model.name, plural: given } = model.options.graphql || {};
  const singular = upperFirst(name);
  return { name, singular, plural: upperFirst(given ?? plural(singular)) };
}

/** The operations whose field is named by a verb and the model. */
export type Verb = Exclude<GraphQLOperation, "connection" | "changed" | "live">;

export function fieldNameOf(operation: Verb, { singular, plural }: ModelNames): string {
  if (operation === "list" || operation === "aggregate") return operation + plural;
  if (!operation.endsWith("Many")) return operation + singular;
  // A word such as "news" is its own plural.
  return (plural === singular ? operation : operation.replace("Many", "")) + plural;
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
