/** What the suites that measure a server share. */
import { Buffer } from "node:buffer";
import { createHmac } from "node:crypto";
import type { Job } from "../core/suite.ts";

export const HOST = "127.0.0.1";
export const SECRET = "signs-the-tokens-of-a-loopback-benchmark";

/** A server's code takes longer to be compiled hot than a query's does. */
export const LEAST_SECONDS = 1.5;

export function secondsOf({ seconds, quick }: Job): number {
  return quick ? seconds : Math.max(seconds, LEAST_SECONDS);
}

export function serve(handler: Deno.ServeHandler<Deno.NetAddr>): Deno.HttpServer<Deno.NetAddr> {
  return Deno.serve({ hostname: HOST, port: 0, onListen() {} }, handler);
}

/** An HS256 token that lasts an hour. */
export function tokenFor(claims: object): string {
  const text = [{ alg: "HS256", typ: "JWT" }, { ...claims, exp: Math.floor(Date.now() / 1000) + 3600 }]
    .map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
  return `${text}.${createHmac("sha256", SECRET).update(text).digest("base64url")}`;
}
