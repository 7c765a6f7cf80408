/** What the API shows of each model. */
import { report } from "../errors/report.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { GraphQLOperation } from "../model/options.ts";
import { hasKnownSources } from "../model/views.ts";
import { BaseModel } from "../query/base_model.ts";
import type { Instance } from "../query/instances/row_state.ts";
import { ExposedModel } from "../serving/exposed_model.ts";
import { isGraphQLName, type ModelNames, namesOf } from "./types/names.ts";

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

export class Served extends ExposedModel<Served> implements ModelNames {
  readonly name: string;
  readonly singular: string;
  readonly plural: string;
  readonly isAddressable: boolean;
  readonly #excluded: readonly GraphQLOperation[];

  private constructor(model: ModelMeta, all: ReadonlyMap<ModelMeta, Served>) {
    super(model, all, isGraphQLName);
    ({ name: this.name, singular: this.singular, plural: this.plural } = namesOf(model));
    const { exclude = [] } = model.options.graphql || {};
    this.isAddressable = this.showsKey && model.key.every(({ property }) => property !== "input");
    const { view, sync } = model.options;
    const isSilent = sync === false || (view && !(hasKnownSources(model) && model.key.length > 0));
    this.#excluded = [...exclude, ...view ? [...WRITES, "changed"] as const : [], ...isSilent ? SUBSCRIPTIONS : []];
  }

  static all(models: readonly ModelMeta[]): Served[] {
    const all = new Map<ModelMeta, Served>();
    for (const model of models.filter(({ options }) => options.graphql !== false)) {
      all.set(model, new Served(model, all));
      for (const { property } of [...model.fields, ...model.relations.values()]) {
        if (isGraphQLName(property)) continue;
        report(`${model.name}.${property} is left out of GraphQL, where a name has only A-Z, 0-9 and _.`);
      }
    }
    return [...all.values()];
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
}
