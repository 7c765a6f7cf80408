/** POST, PUT, PATCH and DELETE. Each is one transaction, which also reads its answer. */
import { UnfitValue } from "../database/unfit_value.ts";
import { ValidationError } from "../errors/errors.ts";
import { mayRead } from "../query/access/access.ts";
import type { BaseModel } from "../query/base_model.ts";
import type { Instance } from "../query/instances/row_state.ts";
import { WriteGuard } from "../query/access/write_guard.ts";
import { change, newRows, readBack, rowsByKey, saveNewRows } from "../serving/client_writes.ts";
import { badRequest } from "../serving/refusals.ts";
import { defaultsOf } from "./defaults.ts";
import { assertPreconditions, etagOf } from "./etags.ts";
import { type Exchange, respond } from "./exchange.ts";
import { type Changes, MAX_ISSUES, newValues, patchOf, replacementOf } from "./inputs.ts";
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

/** The database does not say which value it could not hold. Usually it is an integer of more than 32 bits. */
function explained(error: unknown, { resource, run, body }: Exchange, rows: readonly Instance[]): unknown {
  if (!(error instanceof UnfitValue)) return error;
  const integers = resource.writable("create").filter((field) =>
    field.column.type === "integer" && mayRead(field, run.viewer)
  );
  const isWide = (value: unknown): boolean => typeof value === "number" && value !== (value | 0);
  const issues = rows.flatMap((row, i) =>
    integers.filter(({ property }) => [row[property]].flat().some(isWide)).map(({ property }) => ({
      path: Array.isArray(body) ? `${i}.${property}` : property,
      message: "must be from -2147483648 to 2147483647 in this database",
    }))
  );
  return issues.length > 0 ? new ValidationError(resource.name, issues.slice(0, MAX_ISSUES)) : error;
}

async function saved(exchange: Exchange, row: Instance, status: 200 | 201): Promise<Response> {
  try {
    await (row as unknown as BaseModel).save();
  } catch (error) {
    throw explained(error, exchange, [row]);
  }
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
    await saveNewRows(run, resource.model, rows).catch((error) => Promise.reject(explained(error, exchange, rows)));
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
