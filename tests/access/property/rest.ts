/** Puts the random queries and mutations to REST. */
import type { DatabaseAdapter } from "../../../mod.ts";
import { Application } from "../../../src/app/application.ts";
import { MODELS } from "./models.ts";
import { fieldsOf, modelOf } from "./oracle.ts";
import type { Selection, Wire } from "./queries.ts";
import { mayName } from "./rules.ts";
import { type Name, plural, servedColumns, SHAPES, type User } from "./shape.ts";

export interface RestRequest {
  readonly method: string;
  readonly target: string;
  readonly body?: unknown;
}

export interface RestAnswer {
  readonly status: number;
  readonly json: Wire | null;
}

export type AskRest = (user: User, request: RestRequest) => Promise<RestAnswer>;

/** The routes of `createHandler`, less the change capture that would slow each new world down. */
export async function openRest(adapter: DatabaseAdapter): Promise<AskRest> {
  const authenticate = ({ headers }: { headers: Headers }) => JSON.parse(headers.get("x-user")!);
  const app = new Application({ models: MODELS, authenticate }, adapter, false);
  const { fetch } = await app.routes(() => Promise.resolve(Response.error()));
  return async (user, { method, target, body }) => {
    const headers = { "content-type": "application/json", "x-user": JSON.stringify(user) };
    const response = await fetch(
      new Request(`http://localhost${target}`, { method, headers, body: JSON.stringify(body) }),
    );
    // The oracle knows nothing of `deletedAt`. Any value but null stays, and fails the comparison.
    const withoutNull = (key: string, item: unknown) => key === "deletedAt" && item === null ? undefined : item;
    return { status: response.status, json: JSON.parse(await response.text() || "null", withoutNull) };
  };
}

export function pathOf(name: Name, key?: Wire): string {
  return ["/api", SHAPES[name].table, ...key ? SHAPES[name].key.map((column) => key[column]) : []].join("/");
}

/** What REST shows of a row: every column that the user may read, and each relation once. */
export function wholeRow(user: User, name: Name, selections?: Selection[]): Selection[] {
  const { relations } = SHAPES[name];
  const included = new Map(
    fieldsOf(selections).filter(({ field }) => relations[field!]).map((one) => [one.field!, one]),
  );
  return [
    ...servedColumns(name).filter((column) => mayName(user, name, column)).map((field) => ({ field })),
    ...[...included].map(([field, { args, select }]) => (
      { field, args, select: wholeRow(user, relations[field].target, select) }
    )),
  ];
}

function includeOf(selections: Selection[]): Wire {
  return Object.fromEntries(
    selections.filter(({ select }) => select).map((
      { field, args, select },
    ) => [field, { ...args, include: includeOf(select!) }]),
  );
}

/** Tests of columns go as parameters of their own, where those can say the same. */
function parametersOf(name: Name, { where = {}, ...rest }: Wire): string {
  const params = new URLSearchParams();
  const isSimple = Object.keys(where).every((member) => servedColumns(name).includes(member));
  for (const [column, tests] of isSimple ? Object.entries<Wire>(where) : []) {
    for (const [test, operand] of Object.entries(tests)) {
      for (const item of [operand].flat()) params.append(test === "eq" ? column : `${column}.${test}`, item);
    }
  }
  for (const [key, item] of Object.entries(isSimple ? rest : { ...rest, where })) {
    params.set(key, typeof item === "string" ? item : JSON.stringify(item));
  }
  return `?${params}`;
}

/** One field of a query as a request, with the selection that the oracle is to answer. A connection or a count is a page. */
export function readOf(user: User, { field, args = {}, select, from = 0 }: Selection) {
  const name = modelOf(field!);
  const isGet = field!.startsWith("get");
  const { first, last, ...narrowing } = args;
  const perPage: number | undefined = isGet || field!.startsWith("list") ? undefined : first ?? last ?? 3;
  const page = 1 + from % 3;
  const rows = wholeRow(user, name, perPage ? fieldsOf(select).find(({ field }) => field === "nodes")?.select : select);
  const query = { ...!isGet && narrowing, ...perPage && { page, perPage }, include: includeOf(rows) };
  const paging = perPage && { limit: perPage, offset: (page - 1) * perPage };
  return {
    name,
    page: perPage && { page, perPage },
    request: { method: "GET", target: pathOf(name, isGet ? args : undefined) + parametersOf(name, query) },
    selection: { field: isGet ? field! : `list${plural(name)}`, args: { ...narrowing, ...paging }, select: rows },
  };
}
