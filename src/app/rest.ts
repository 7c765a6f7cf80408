/** An application's REST routes. This file is loaded at the first request for one. */
import type { Resolvers } from "../graphql/config.ts";
import { fieldNameOf, namesOf } from "../graphql/types/names.ts";
import type { ModelMeta } from "../model/metadata.ts";
import { REST_OPERATIONS } from "../model/options.ts";
import { restEndpoint } from "../rest/endpoint.ts";
import { type Replaced, Resource } from "../rest/resources.ts";
import type { Fetch } from "../serving/listener.ts";
import type { Application } from "./application.ts";

/** A resolver that replaces a generated one may be a guard or a mask, which REST would pass by. */
function replacedBy(resolvers: Resolvers, model: ModelMeta): ReturnType<Replaced> {
  const has = (type: string, field: string): boolean => Object.hasOwn(resolvers[type] ?? {}, field);
  const names = namesOf(model);
  const members = [...model.fields, ...model.getters, ...model.relations.values()];
  if (members.some(({ property }) => has(names.name, property))) return "rows";
  return REST_OPERATIONS.filter((operation) =>
    has(operation === "get" || operation === "list" ? "Query" : "Mutation", fieldNameOf(operation, names))
  );
}

export function restOf({ models, config, adapter, gatekeeper, settings }: Application): Fetch {
  const resources = Resource.all(models, (model) => replacedBy(config.resolvers, model));
  const { limits, introspection, allowListOnly } = settings;
  return restEndpoint(resources, adapter, gatekeeper, {
    limits,
    rows: config,
    introspection: introspection && !allowListOnly,
  });
}
