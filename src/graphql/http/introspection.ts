import { RequestError } from "./errors.ts";

const MEMBER_LISTS = new Set(["fields", "inputFields", "interfaces", "possibleTypes", "enumValues"]);

const MOST = { "__schema fields": 1, "__type fields": 20, "lists of members within others": 4 };

const isRoot = (name: string): boolean => name === "__schema" || name === "__type";

function refuse(reason: string): never {
  throw new RequestError("LIMIT_EXCEEDED", `Introspection ${reason}.`);
}

/**
 * Introspection reads no rows, so no row limit holds it, and it is deeper than other queries may be. These rules keep
 * a document's share near one description of the schema.
 */
export class IntrospectionBudget {
  readonly #left = { ...MOST };

  /** `names`: the fields from the root down to the one in question. */
  static covers(names: readonly string[]): boolean {
    return names.some(isRoot);
  }

  /** Called once for each place in the result. */
  spend(names: readonly string[], aliased: boolean): void {
    const name = names.at(-1)!;
    if (isRoot(name)) {
      if (names.length > 1) refuse("must start at the root of a query");
      return this.#take(name === "__schema" ? "__schema fields" : "__type fields");
    }
    if (aliased) refuse("takes no aliases below __schema and __type");
    if (!MEMBER_LISTS.has(name) || !names.slice(0, -1).some((above) => MEMBER_LISTS.has(above))) return;
    if (names.includes("types")) refuse(`cannot list the ${name} of every type's members. Use __type for one`);
    this.#take("lists of members within others");
  }

  #take(what: keyof typeof MOST): void {
    if (this.#left[what]-- === 0) refuse(`limits the ${what} of a document to ${MOST[what]}`);
  }
}
