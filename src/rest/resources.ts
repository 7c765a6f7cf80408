/** Which models REST serves: at which path, and with which operations, fields and relations. */
import { report } from "../errors/report.ts";
import type { ModelMeta } from "../model/metadata.ts";
import { REST_OPERATIONS } from "../model/options.ts";
import { ExposedModel } from "../serving/exposed_model.ts";

/** `update` is both PUT and PATCH. */
export type RestOperation = typeof REST_OPERATIONS[number];

/** What an application's own resolvers have taken over of a model: some operations, or the reading of its rows. */
export type Replaced = (model: ModelMeta) => readonly RestOperation[] | "rows";

const WRITES: readonly RestOperation[] = ["create", "createMany", "update", "delete"];
const BY_KEY: readonly RestOperation[] = ["get", "update", "delete"];

/** `undefined` for a model that is left out. With no word on REST, it opens nothing that GraphQL has closed. */
function exclusionsOf(model: ModelMeta, replaced: Replaced): readonly string[] | undefined {
  const { rest, graphql } = model.options;
  if (rest !== undefined) return rest ? rest.exclude ?? [] : undefined;
  if (graphql === false) return undefined;
  const taken = replaced(model);
  if (taken.length > 0) {
    report(
      `REST leaves out ${taken === "rows" ? "" : `${taken.join(", ")} of `}${model.name}, as it would pass by ` +
        `your resolvers. To choose for yourself, give the model the option \`rest\`.`,
    );
  }
  return taken === "rows" ? undefined : [...graphql?.exclude ?? [], ...taken];
}

function wantedPath({ options, table }: ModelMeta): string {
  return (options.rest ? options.rest.path : undefined) ?? table.name;
}

/** Of models that want one path, only one that asked for it by name gets it, since import order must not decide. */
function ownerOf(path: string, rivals: readonly ModelMeta[]): ModelMeta | undefined {
  if (["openapi.json", ".", ".."].includes(path)) return undefined;
  const named = rivals.length === 1 ? rivals : rivals.filter(({ options }) => options.rest && options.rest.path);
  return named.length === 1 ? named[0] : undefined;
}

export class Resource extends ExposedModel<Resource> {
  /** The model's name. */
  readonly name: string;
  /** Percent-encoded, such as `/api/posts`. Every resource also answers at `/api/@<name>`. */
  readonly path: string;
  readonly isAddressable: boolean;
  readonly operations: readonly RestOperation[];

  /** `segment` is what follows `/api/`, not encoded. A model that had to yield its path has none. */
  private constructor(
    model: ModelMeta,
    readonly segment: string | undefined,
    excluded: readonly string[],
    all: ReadonlyMap<ModelMeta, Resource>,
  ) {
    super(model, all);
    this.name = model.name;
    this.path = `/api/${segment === undefined ? "@" : ""}${encodeURIComponent(segment ?? model.name)}`;
    this.isAddressable = this.showsKey;
    const closed = [
      ...excluded,
      ...excluded.includes("create") ? ["createMany"] : [],
      ...model.options.view ? WRITES : [],
      ...this.isAddressable ? [] : BY_KEY,
    ];
    this.operations = REST_OPERATIONS.filter((operation) => !closed.includes(operation));
  }

  static all(models: readonly ModelMeta[], replaced: Replaced = () => []): Resource[] {
    const exclusions = new Map(models.map((model) => [model, exclusionsOf(model, replaced)]));
    const served = models.filter((model) => exclusions.get(model));
    const rivals = Map.groupBy(served, wantedPath);
    const all = new Map<ModelMeta, Resource>();
    for (const model of served) {
      const path = wantedPath(model);
      const isOwner = ownerOf(path, rivals.get(path)!) === model;
      const resource = new Resource(model, isOwner ? path : undefined, exclusions.get(model)!, all);
      all.set(model, resource);
      if (isOwner) continue;
      report(
        `${model.name} does not have /api/${path} to itself, so it is at ${resource.path}. ` +
          `Give it a path with @Model({ rest: { path } }).`,
      );
    }
    return [...all.values()];
  }

  offers(operation: RestOperation): boolean {
    return this.operations.includes(operation);
  }
}
