/** An application's REST routes. This file is loaded at the first request for one. */
import type { Resolvers } from "../graphql/config.ts";
import type { ModelMeta } from "../model/metadata.ts";
import { upperFirst } from "../model/naming.ts";
import { plural } from "../model/plurals.ts";
import { restEndpoint } from "../rest/endpoint.ts";
import { type Replaced, Resource, type RestOperation } from "../rest/resources.ts";
import type { Fetch } from "../serving/listener.ts";
import type { Application } from "./application.ts";

/** A resolver that replaces a generated one may be a guard or a mask, which REST would pass by. */
function replacedBy(resolvers: Resolvers, model: ModelMeta): ReturnType<Replaced> {
  const has = (type: string, field: string): boolean => Object.hasOwn(resolvers[type] ?? {}, field);
  const { name = model.name, plural: given } = model.options.graphql || {};
  const members = [...model.fields, ...model.getters, ...model.relations.values()];
  if (members.some(({ property }) => has(name, property))) return "rows";
  const one = upperFirst(name);
  const many = upperFirst(given ?? plural(one));
  const fields: [RestOperation, type: string, field: string][] = [
    ["get", "Query", `get${one}`],
    ["list", "Query", `list${many}`],
    ["create", "Mutation", `create${one}`],
    ["createMany", "Mutation", `create${many === one ? "Many" : ""}${many}`],
    ["update", "Mutation", `update${one}`],
    ["delete", "Mutation", `delete${one}`],
  ];
  return fields.filter(([, type, field]) => has(type, field)).map(([operation]) => operation);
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
