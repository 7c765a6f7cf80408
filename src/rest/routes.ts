/** What a path under `/api` names, and the methods that it has. */
import { quoted, suggest } from "../errors/hints.ts";
import { badRequest, Refused } from "../serving/refusals.ts";
import type { Exchange } from "./exchange.ts";
import { get, list } from "./reads.ts";
import type { Resource, RestOperation } from "./resources.ts";
import { create, patch, remove, replace } from "./writes.ts";

export type Action = (exchange: Exchange) => Promise<Response>;

type Methods = Readonly<Record<string, readonly [RestOperation, Action]>>;

const OF_ALL: Methods = { GET: ["list", list], HEAD: ["list", list], POST: ["create", create] };
const OF_ONE: Methods = {
  GET: ["get", get],
  HEAD: ["get", get],
  PUT: ["update", replace],
  PATCH: ["update", patch],
  DELETE: ["delete", remove],
};

export type Route =
  | { readonly kind: "openapi" }
  | { readonly kind: "meta"; readonly resource: Resource }
  | { readonly kind: "rows"; readonly resource: Resource; readonly key: readonly string[] };

export function notFound(message: string): Refused {
  return new Refused(404, "NO_SUCH_ROUTE", message);
}

export function notAllowed(method: string, allowed: readonly string[], reason = ""): Refused {
  const choice = allowed.length > 0 ? ` It takes ${allowed.join(", ")}.` : "";
  const message = `This route does not take ${quoted(method)}${reason}.${choice}`;
  return new Refused(405, "METHOD_NOT_ALLOWED", message, { allow: allowed.join(", ") });
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw badRequest("The path is not percent-encoded UTF-8. A % of its own is written %25.");
  }
}

export class Routes {
  readonly #bySegment: ReadonlyMap<string | undefined, Resource>;
  readonly #byName: ReadonlyMap<string, Resource>;

  /** `hints`: a wrong path may be answered with the right ones. */
  constructor(resources: readonly Resource[], readonly hints: boolean) {
    this.#bySegment = new Map(resources.map((resource) => [resource.segment, resource]));
    this.#byName = new Map(resources.map((resource) => [resource.name, resource]));
  }

  /** `@` and `meta` have their meaning only as they stand, so that, encoded, they are names like any other. */
  find(path: string): Route {
    const [first = "", ...rest] = path.split("/").slice(2);
    if (first === "openapi.json" && rest.length === 0) return { kind: "openapi" };
    const isName = first.startsWith("@");
    const [known, wanted] = isName ? [this.#byName, decoded(first.slice(1))] : [this.#bySegment, decoded(first)];
    const resource = known.get(wanted);
    if (!resource) {
      const hint = this.hints ? ` ${suggest(wanted, known.keys().filter((name) => name !== undefined))}` : "";
      throw notFound(`There is no ${isName ? "model" : "resource"} ${quoted(wanted)}.${hint}`);
    }
    if (rest.length === 1 && rest[0] === "meta") return { kind: "meta", resource };
    if (rest.length === 0 || (resource.isAddressable && rest.length === resource.model.key.length)) {
      return { kind: "rows", resource, key: rest.map(decoded) };
    }
    throw notFound(
      resource.isAddressable
        ? `A row of ${resource.name} is at ${rowTemplate(resource)}.`
        : `${resource.name} has no key to find a row by. Filter ${resource.path} instead.`,
    );
  }
}

function rowTemplate({ path, model }: Resource): string {
  return [path, ...model.key.map(({ property }) => `{${property}}`)].join("/");
}

/** The path with no values in it. */
export function templateOf(route: Route): string {
  if (route.kind === "openapi") return "/api/openapi.json";
  if (route.kind === "meta") return `${route.resource.path}/meta`;
  return route.key.length > 0 ? rowTemplate(route.resource) : route.resource.path;
}

export function actionOf(resource: Resource, key: readonly string[], method: string): Action {
  const methods = key.length > 0 ? OF_ONE : OF_ALL;
  const allowed = Object.keys(methods).filter((name) => resource.offers(methods[name][0]));
  if (allowed.includes(method)) return methods[method][1];
  throw notAllowed(method, allowed, resource.model.options.view ? `, as ${resource.name} is a view` : "");
}
