/** POST, PUT, PATCH and DELETE. Each is one transaction, which also reads its answer. */
import type { BaseModel } from "../query/base_model.ts";
import type { Instance } from "../query/row_state.ts";
import { WriteGuard } from "../query/write_guard.ts";
import { change, newRows, readBack, rowsByKey, saveNewRows } from "../serving/client_writes.ts";
import { badRequest } from "../serving/refusals.ts";
import { defaultsOf } from "./defaults.ts";
import { assertPreconditions, etagOf } from "./etags.ts";
import { type Exchange, respond } from "./exchange.ts";
import { type Changes, newValues, patchOf, replacementOf } from "./inputs.ts";
import { assertOnly } from "./parameters.ts";
import { keyOf, locationOf } from "./row_keys.ts";
import { rowsJson } from "./rows_json.ts";

function inTransaction({ run, params }: Exchange, work: () => Promise<Response>): Promise<Response> {
  assertOnly(params);
  return run.adapter.transaction(work, { signal: run.signal });
}

/** The written rows as the answer shows them. One that the caller may not read is null. */
async function written({ run, resource }: Exchange, rows: readonly Instance[]): Promise<string[]> {
  const readable = await readBack(run, resource.model, rows);
  const shown = (await rowsJson(run, rows.filter((_, i) => readable[i]))).values();
  return readable.map((isReadable) => isReadable ? shown.next().value! : "null");
}

async function saved(exchange: Exchange, row: Instance, status: 200 | 201): Promise<Response> {
  await (row as unknown as BaseModel).save();
  const [json] = await written(exchange, [row]);
  if (json === "null") return respond(status, json);
  const location = status === 201 ? locationOf(exchange.resource, row) : undefined;
  return respond(status, json, { location, etag: etagOf(exchange, row, json) });
}

export function create(exchange: Exchange): Promise<Response> {
  const { run, resource, body } = exchange;
  if (Array.isArray(body) && !resource.offers("createMany")) {
    throw badRequest(`${resource.name} is created one at a time. Send an object, not a list.`);
  }
  return inTransaction(exchange, async () => {
    const rows = newRows(run, resource, Array.isArray(body) ? body.length : 1, () => newValues(exchange));
    if (!Array.isArray(body)) return await saved(exchange, rows[0], 201);
    await saveNewRows(run, resource.model, rows);
    return respond(201, `[${(await written(exchange, rows)).join()}]`);
  });
}

/** It stays locked, so what If-Match found still holds at the write. */
async function lockedRow(exchange: Exchange, action: "update" | "delete"): Promise<Instance> {
  const { run, resource } = exchange;
  const [row] = await rowsByKey(run, resource, [keyOf(exchange)], true);
  WriteGuard.assertAny(resource.model, action, run.viewer);
  assertPreconditions(exchange, row, true);
  return row;
}

function update(exchange: Exchange, changesOf: (row: Instance) => Changes | Promise<Changes>): Promise<Response> {
  return inTransaction(exchange, async () => {
    const row = await lockedRow(exchange, "update");
    const { amounts, values } = await changesOf(row);
    change(exchange.run, row, amounts, values);
    return await saved(exchange, row, 200);
  });
}

export function patch(exchange: Exchange): Promise<Response> {
  return update(exchange, (row) => patchOf(exchange, row));
}

export function replace(exchange: Exchange): Promise<Response> {
  return update(exchange, async (row) => {
    const { values, omitted } = replacementOf(exchange, row);
    const defaults = await defaultsOf(exchange.resource.model, omitted, exchange.run.adapter);
    return { values: { ...defaults, ...values }, amounts: [] };
  });
}

export function remove(exchange: Exchange): Promise<Response> {
  return inTransaction(exchange, async () => {
    await (await lockedRow(exchange, "delete") as unknown as BaseModel).delete();
    return respond(204, null);
  });
}
