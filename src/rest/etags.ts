/** A row's version as its entity tag, and the conditions that a request puts on it. */
import { createHash } from "node:crypto";
import { clientsCanWrite, mayRead } from "../query/access/access.ts";
import { forbiddenFields } from "../query/access/concealing.ts";
import type { Instance } from "../query/instances/row_state.ts";
import { Refused } from "../serving/refusals.ts";
import type { Exchange } from "./exchange.ts";

/** A caller who may not read the version learns nothing of it here either. */
export function versionOf({ resource: { model }, run }: Exchange, row: Instance): string | undefined {
  const { version } = model.roles;
  return version && mayRead(version, run.viewer) ? String(row[version.property]) : undefined;
}

/** A key that clients choose can be deleted and used again, and its versions then start over. */
function settlesBody({ resource: { model }, run }: Exchange): boolean {
  return !model.key.every(clientsCanWrite) && forbiddenFields(model, run.viewer).length === 0;
}

/** Where the version does not settle the body, as with includes or withheld columns, a digest of the body follows it. */
export function etagOf(exchange: Exchange, row: Instance, json: string, hasIncludes = false): string | undefined {
  const version = versionOf(exchange, row);
  if (version === undefined) return undefined;
  if (!hasIncludes && settlesBody(exchange)) return `"${version}"`;
  return `"${version}.${createHash("sha256").update(json).digest("base64url").slice(0, 16)}"`;
}

/** `W/` is passed over, also in If-Match: `Deno.serve` and proxies add it to the tag of whatever they compress. */
function lists(header: string, matches: (tag: string) => boolean): boolean {
  return header.trim() === "*" || (header.match(/"[^"]*"/g) ?? []).some(matches);
}

export function isNotModified({ headers }: Exchange, etag: string | undefined): boolean {
  return lists(headers.get("if-none-match") ?? "", (tag) => tag === etag);
}

/** Compares versions alone, so that the tag of any answer with this row will do. */
export function assertPreconditions(exchange: Exchange, row: Instance, isWrite: boolean): void {
  const { headers, resource: { name } } = exchange;
  const version = versionOf(exchange, row);
  const isCurrent = (tag: string): boolean => tag.slice(1, -1).split(".")[0] === version;
  const wanted = headers.get("if-match");
  if (wanted !== null && !lists(wanted, isCurrent)) {
    if (version === undefined) {
      throw new Refused(412, "PRECONDITION_FAILED", `If-Match cannot hold: ${name} has no version that you may read.`);
    }
    if (!wanted.includes('"')) throw new Refused(412, "PRECONDITION_FAILED", `If-Match takes an ETag, quotes and all.`);
    throw new Refused(412, "STALE_RECORD", `This ${name} has changed since that ETag. Read it again.`);
  }
  if (isWrite && lists(headers.get("if-none-match") ?? "", isCurrent)) {
    throw new Refused(412, "PRECONDITION_FAILED", `If-None-Match matches this ${name}.`);
  }
}
