/** What the API shows of each model. */
import { report } from "../errors/report.ts";
import type { Field } from "../model/fields.ts";
import type { ModelMeta } from "../model/metadata.ts";
import { upperFirst } from "../model/naming.ts";
import type { GraphQLOperation } from "../model/options.ts";
import { plural } from "../model/plurals.ts";
import type { Relation } from "../model/relations.ts";
import { hasKnownSources } from "../model/views.ts";
import { clientsCanFollow, clientsCanRead, clientsCanWrite } from "../query/access.ts";
import { BaseModel } from "../query/base_model.ts";
import type { Instance } from "../query/row_state.ts";
import { isGraphQLName } from "./types/names.ts";

const WRITES: readonly GraphQLOperation[] = [
  "create",
  "createMany",
  "update",
  "updateMany",
  "upsert",
  "delete",
  "deleteMany",
];

const SUBSCRIPTIONS: readonly GraphQLOperation[] = ["changed", "live"];

/** Leaving out an operation also leaves out the other ways to do the same. */
const NEEDS: Partial<Record<GraphQLOperation, GraphQLOperation[]>> = {
  createMany: ["create"],
  updateMany: ["update"],
  deleteMany: ["delete"],
  upsert: ["create", "update"],
};

export class Served {
  /** The name of its type. */
  readonly name: string;
  readonly singular: string;
  readonly plural: string;
  readonly fields: readonly Field[];
  /** A hidden key would be given away by looking rows up with it, and by cursors. */
  readonly isAddressable: boolean;
  readonly #all: ReadonlyMap<ModelMeta, Served>;
  readonly #excluded: readonly GraphQLOperation[];
  #relations?: readonly Relation[];

  private constructor(readonly model: ModelMeta, all: ReadonlyMap<ModelMeta, Served>) {
    const { name = model.name, plural: given, exclude = [] } = model.options.graphql || {};
    this.name = name;
    this.singular = upperFirst(name);
    this.plural = upperFirst(given ?? plural(this.singular));
    this.fields = model.fields.filter((field) => clientsCanRead(field) && isGraphQLName(field.property));
    this.isAddressable = model.key.length > 0 &&
      model.key.every((field) => this.fields.includes(field) && field.property !== "input");
    this.#all = all;
    const { view, sync } = model.options;
    const isSilent = sync === false || (view && !(hasKnownSources(model) && model.key.length > 0));
    this.#excluded = [...exclude, ...view ? [...WRITES, "changed"] as const : [], ...isSilent ? SUBSCRIPTIONS : []];
  }

  static all(models: readonly ModelMeta[]): Served[] {
    const all = new Map<ModelMeta, Served>();
    for (const model of models.filter(({ options }) => options.graphql !== false)) {
      all.set(model, new Served(model, all));
      for (
        const { property } of [...model.fields, ...model.relations.values()].filter(({ property }) =>
          !isGraphQLName(property)
        )
      ) {
        report(`${model.name}.${property} is left out of GraphQL, where a name has only A-Z, 0-9 and _.`);
      }
    }
    return [...all.values()];
  }

  /** A relation to a model that is not served does not exist for clients. */
  get relations(): readonly Relation[] {
    return this.#relations ??= [...this.model.relations.values()].filter((relation) =>
      this.#all.has(relation.target) && isGraphQLName(relation.property) && clientsCanFollow(relation)
    );
  }

  target({ target }: Relation): Served {
    return this.#all.get(target)!;
  }

  offers(operation: GraphQLOperation): boolean {
    return ![operation, ...NEEDS[operation] ?? []].some((needed) => this.#excluded.includes(needed));
  }

  /** Whether the class has its own version of a method, which a bulk write would pass by. */
  overrides(method: "save" | "delete"): boolean {
    return this.model.Class.prototype[method] !== BaseModel.prototype[method];
  }

  /** The key among a field's arguments, as `findById` takes it. */
  keyIn(args: Instance): Instance {
    return Object.fromEntries(this.model.key.map(({ property }) => [property, args[property]]));
  }

  /** A key says which row to update, so it is not among the values. */
  writable(operation: "create" | "update"): Field[] {
    return this.fields.filter((field) => clientsCanWrite(field) && (operation === "create" || !field.isKey));
  }
}
