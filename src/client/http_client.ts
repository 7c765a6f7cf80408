import type { ModelDescription } from "../protocol/model_description.ts";
import { HttpError } from "./http_error.ts";
import { type CallOptions, type ConditionalOptions, type HttpOptions, jsonOf, send } from "./http_requests.ts";
import type { Key, ListQuery, Page, PageQuery, Patch, RowQuery, Values } from "./http_types.ts";
import type { Exact, ModelName, Named, Row, Untyped } from "./model_types.ts";
import { copiedQuery } from "./subscription.ts";
import { validateValues } from "./validate.ts";

/** @internal */
type None = Record<never, never>;

/** What `httpClient` gives. A write gives null in place of a row that the access rules do not let its writer read. */
export interface HttpClient<Models = Untyped> {
  /** The rows that match, up to the server's default limit unless the query has its own. */
  list<Name extends ModelName<Models>, const Query extends ListQuery<Named<Models, Name>> = None>(
    model: Name,
    query?: Query & NoInfer<Exact<Query, ListQuery<Named<Models, Name>>>>,
    options?: CallOptions,
  ): Promise<Row<Named<Models, Name>, Query>[]>;
  /** A numbered page, with the total. */
  page<Name extends ModelName<Models>, const Query extends PageQuery<Named<Models, Name>> = None>(
    model: Name,
    query?: Query & NoInfer<Exact<Query, PageQuery<Named<Models, Name>>>>,
    options?: CallOptions,
  ): Promise<Page<Row<Named<Models, Name>, Query>>>;
  /** Null for a row that does not exist or may not be read. */
  get<Name extends ModelName<Models>, const Query extends RowQuery<Named<Models, Name>> = None>(
    model: Name,
    key: Key<Named<Models, Name>>,
    query?: Query & NoInfer<Exact<Query, RowQuery<Named<Models, Name>>>>,
    options?: CallOptions,
  ): Promise<Row<Named<Models, Name>, Query> | null>;
  /** Gives the row with its key and its defaults. */
  create<Name extends ModelName<Models>>(
    model: Name,
    values: Values<Named<Models, Name>>,
    options?: CallOptions,
  ): Promise<Row<Named<Models, Name>>>;
  /** All or none. */
  createMany<Name extends ModelName<Models>>(
    model: Name,
    rows: readonly Values<Named<Models, Name>>[],
    options?: CallOptions,
  ): Promise<Row<Named<Models, Name>>[]>;
  /** The fields that are left out go back to their defaults. */
  replace<Name extends ModelName<Models>>(
    model: Name,
    key: Key<Named<Models, Name>>,
    values: Values<Named<Models, Name>>,
    options?: ConditionalOptions,
  ): Promise<Row<Named<Models, Name>>>;
  /** Changes only the fields that are given: `{ title: "Tea", views: { increment: 1 } }`. */
  update<Name extends ModelName<Models>>(
    model: Name,
    key: Key<Named<Models, Name>>,
    changes: Patch<Named<Models, Name>>,
    options?: ConditionalOptions,
  ): Promise<Row<Named<Models, Name>>>;
  /** Fails with `NOT_FOUND` if there is no such row. */
  delete<Name extends ModelName<Models>>(
    model: Name,
    key: Key<Named<Models, Name>>,
    options?: ConditionalOptions,
  ): Promise<void>;
  /** The model's fields, relations, operations and JSON Schemas. */
  meta(model: ModelName<Models>, options?: CallOptions): Promise<ModelDescription>;
}

function searchOf(query: object = {}): string {
  // For its check alone: a page of NaN would be dropped below, and the answer be no page.
  jsonOf(query);
  const pairs = Object.entries(copiedQuery(query)).filter(([, item]) => item !== null)
    .map(([name, item]) => [name, typeof item === "string" ? item : JSON.stringify(item)]);
  return pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : "";
}

/** A URL would resolve `..` or drop an empty segment, and the request would then reach something else. */
function segmentOf(part: unknown): string {
  const json = JSON.parse(jsonOf(part ?? null));
  if (typeof json !== "object" && !/^\.{0,2}$/.test(json)) return encodeURIComponent(json);
  throw new TypeError(`A key in a URL cannot be ${part === undefined ? part : JSON.stringify(json)}.`);
}

/**
 * A client of the REST routes at `url`, such as `https://example.com/api`.
 * For types, pass those of the models: `httpClient<typeof import("./models.ts")>(url)`.
 */
export function httpClient<Models = Untyped>(url: string | URL, options: HttpOptions = {}): HttpClient<Models> {
  const root = String(url).replace(/\/+$/, "");
  // Types tell a model's name and not its table's, so the client goes by that.
  const urlOf = (model: string): string => `${root}/@${encodeURIComponent(model)}`;
  const meta = (model: string, call?: CallOptions): Promise<ModelDescription> =>
    send(options, "GET", `${urlOf(model)}/meta`, undefined, call);
  const described = new Map<string, ModelDescription>();

  async function known(model: string, call?: CallOptions): Promise<ModelDescription> {
    if (!described.has(model)) described.set(model, await meta(model, { signal: call?.signal }));
    return described.get(model)!;
  }

  async function rowUrl(model: string, key: Untyped, call?: CallOptions): Promise<string> {
    const isNamed = typeof key === "object" && key !== null &&
      ![Array, Date, Uint8Array].some((kind) => key instanceof kind);
    const parts: unknown[] = isNamed ? (await known(model, call)).key.map((name) => key[name]) : [key].flat();
    if (parts.length === 0) throw new TypeError(`There is no key to find a ${model} by.`);
    return `${urlOf(model)}/${parts.map(segmentOf).join("/").replace(/^meta$/, "%6Deta")}`;
  }

  async function bodyOf(model: string, kind: "create" | "update", given: unknown, call?: CallOptions): Promise<string> {
    const body = jsonOf(given);
    if (!options.validate) return body;
    const [description, values] = [await known(model, call), JSON.parse(body)];
    const issues = !Array.isArray(values)
      ? validateValues(description, kind, values)
      : values.flatMap((row, i) =>
        validateValues(description, kind, row).map(({ path, message }) => ({
          path: path ? `${i}.${path}` : `${i}`,
          message,
        }))
      );
    if (issues.length === 0) return body;
    const told = issues.slice(0, 20).map(({ path, message }) => `${path}: ${message}`).join("; ");
    throw new HttpError(0, "VALIDATION_FAILED", `Invalid ${model}. ${told}`, { issues });
  }

  const create = async (model: string, values: unknown, call?: CallOptions): Promise<Untyped> =>
    send(options, "POST", urlOf(model), await bodyOf(model, "create", values, call), call);
  // Which fields a PUT needs depends on its caller's rights, so only those that are given are checked.
  const write = (method: string): HttpClient["update"] => async (model, key, values, call) =>
    send(options, method, await rowUrl(model, key, call), await bodyOf(model, "update", values, call), call);
  const list = async (model: string, query?: object, call?: CallOptions): Promise<Untyped> =>
    await send(options, "GET", urlOf(model) + searchOf(query), undefined, call);

  const client: HttpClient = {
    list,
    page: (model, query, call) => list(model, { ...query, page: query?.page ?? 1 }, call),
    async get(model, key, query, call): Promise<Untyped> {
      try {
        return await send(options, "GET", await rowUrl(model, key, call) + searchOf(query), undefined, call);
      } catch (error) {
        if (error instanceof HttpError && error.code === "NOT_FOUND") return null;
        throw error;
      }
    },
    create,
    createMany: create,
    replace: write("PUT"),
    update: write("PATCH"),
    delete: async (model, key, call) => send(options, "DELETE", await rowUrl(model, key, call), undefined, call),
    meta,
  };
  return client as Untyped;
}
