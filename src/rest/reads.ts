/** Lists, pages, and one row by its key. */
import { wholeNumber } from "../database/arguments.ts";
import { QueryError } from "../errors/errors.ts";
import { loadRows } from "../query/reading/loading.ts";
import { Query } from "../query/query.ts";
import { rowsByKey } from "../serving/client_writes.ts";
import { assertPreconditions, etagOf, isNotModified } from "./etags.ts";
import { type Exchange, respond } from "./exchange.ts";
import { listParameters, rowParameters } from "./parameters.ts";
import { keyOf } from "./row_keys.ts";
import { rowsJson } from "./rows_json.ts";
import { type Selection, selectionOf } from "./selection.ts";

async function listJson({ run }: Exchange, { spec, includes }: Selection): Promise<string> {
  await run.pause();
  return `[${(await rowsJson(run, await loadRows(spec), includes)).join()}]`;
}

export async function list(exchange: Exchange): Promise<Response> {
  const { run } = exchange;
  const { page: number, perPage: size, ...query } = listParameters(exchange);
  if (number === undefined && size === undefined) {
    return respond(200, await listJson(exchange, selectionOf(exchange, query, true)));
  }
  if (query.limit !== undefined || query.offset !== undefined) {
    throw new QueryError("Cannot page a list in two ways. Give page and perPage, or limit and offset.");
  }
  const page = wholeNumber("page", (number ?? 1) as number, 1);
  const perPage = wholeNumber("perPage", run.limit("perPage", size as number | undefined), 1);
  const selection = selectionOf(exchange, { ...query, limit: perPage, offset: (page - 1) * perPage }, true);
  const rows = await listJson(exchange, selection);
  await run.pause();
  const total = await new Query({ ...selection.spec, limit: undefined, offset: undefined }).count();
  const figures = JSON.stringify({ total, page, perPage, pageCount: Math.ceil(total / perPage) });
  return respond(200, `{"rows":${rows},${figures.slice(1)}`);
}

export async function get(exchange: Exchange): Promise<Response> {
  const { resource, run } = exchange;
  const { includes } = selectionOf(exchange, rowParameters(exchange), false);
  const [row] = await rowsByKey(run, resource, [keyOf(exchange)]);
  assertPreconditions(exchange, row, false);
  const [json] = await rowsJson(run, [row], includes);
  const etag = etagOf(exchange, row, json, includes.length > 0);
  return isNotModified(exchange, etag) ? respond(304, null, { etag }) : respond(200, json, { etag });
}
