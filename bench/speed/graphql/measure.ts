import assert from "node:assert/strict";
import postgres from "postgres";
import type { Job } from "../core/suite.ts";
import { timed } from "../core/timing.ts";
import { type OperationName, OPERATIONS } from "./operations.ts";
import { HOST, secondsOf } from "./serving.ts";
import { wrk } from "./wrk.ts";

const REQUESTS = 5000;
/** Long enough that opening the connections plays no part. */
const TURN_MS = 400;
const COMPARED = 5;

export interface Server {
  readonly port: number;
  /** Each operation in this server's schema, with aliases where its names differ. */
  readonly documents: Record<OperationName, string>;
  /** The bearer token of the nth request. */
  tokenOf?(n: number): string;
}

export interface Call {
  readonly body: string;
  readonly token?: string;
}

export function callOf({ documents, tokenOf }: Server, name: OperationName, n: number): Call {
  const body = { query: documents[name].replace(/\s+/g, " "), variables: { key: OPERATIONS[name].keyOf(n) } };
  return { body: JSON.stringify(body), token: tokenOf?.(n) };
}

const urlOf = ({ port }: Server): string => `http://${HOST}:${port}/graphql`;

export async function ask(server: Server, { body, token }: Call): Promise<unknown> {
  const headers = { "content-type": "application/json", ...token && { authorization: `Bearer ${token}` } };
  const response = await fetch(urlOf(server), { method: "POST", headers, body });
  const text = await response.text();
  assert.equal(response.status, 200, text);
  return JSON.parse(text);
}

/** Requests a second for each of the job's operations, once whole answers have matched what plain queries give. */
export async function measure(job: Job, server: Server): Promise<Record<string, number>> {
  const figures: Record<string, number> = {};
  for (const name of job.workloads as OperationName[]) {
    const { keyOf, expected, mark } = OPERATIONS[name];
    const calls = Array.from({ length: job.quick ? 100 : REQUESTS }, (_, n) => callOf(server, name, n));
    const sql = postgres(job.url, { max: 1 });
    for (let n = 0; n < COMPARED; n++) {
      assert.deepEqual(await ask(server, calls[n]), { data: await expected(sql, keyOf(n)) });
    }
    await sql.end();
    const load = (milliseconds: number) => wrk({ url: urlOf(server), calls, mark, seconds: milliseconds / 1000 });
    figures[name] = await timed({ ...job, seconds: secondsOf(job) }, load, TURN_MS);
  }
  return figures;
}
