import { RelationNotLoadedError } from "../errors/errors.ts";

/** The key of the method by which an instance loads one of its relations. */
export const LOAD_RELATION: unique symbol = Symbol("rex.loadRelation");

/** Properties that serializers, test runners and frameworks probe on any object. */
const PROBED = new Set(["toJSON", "asymmetricMatch", "$$typeof", "nodeType", "href", "inspect"]);

/** What a relation's field holds until it is loaded. Awaiting it loads it; using it as the value throws. */
export class LazyRelation {
  readonly #owner: object;
  readonly #property: string;

  constructor(owner: object, property: string) {
    this.#owner = owner;
    this.#property = property;
  }

  then(resolve?: (value: unknown) => unknown, reject?: (error: unknown) => unknown): Promise<unknown> {
    const owner = this.#owner as { [LOAD_RELATION](property: string): Promise<unknown> };
    return owner[LOAD_RELATION](this.#property).then(resolve, reject);
  }

  catch(reject: (error: unknown) => unknown): Promise<unknown> {
    return this.then(undefined, reject);
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return "[not loaded]";
  }

  /** Refuses a handle that was passed on as if it were the related row. One that is still in its own field is fine. */
  static assertNotMoved(value: unknown, owner?: object, property?: string): void {
    if (!(value instanceof LazyRelation)) return;
    if (value.#owner !== owner || value.#property !== property) throw value.#notLoaded();
  }

  #notLoaded(): RelationNotLoadedError {
    const [model, name] = [this.#owner.constructor.name, this.#property];
    return new RelationNotLoadedError(
      `${model}.${name} is not loaded. Await it first (await row.${name}), or query with include({ ${name}: true }).`,
    );
  }

  static {
    // The trap sits at the end of the prototype chain, so making a handle stays as cheap as making any object.
    Object.setPrototypeOf(
      this.prototype,
      new Proxy({}, {
        get(plain, key, receiver) {
          const used = key === Symbol.iterator || (typeof key === "string" && !(key in plain) && !PROBED.has(key));
          if (used && #owner in receiver) throw receiver.#notLoaded();
          return Reflect.get(plain, key, receiver);
        },
        set(_plain, _key, _value, receiver) {
          throw (receiver as LazyRelation).#notLoaded();
        },
      }),
    );
  }
}
