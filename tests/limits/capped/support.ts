import assert from "node:assert/strict";
import { createHandler, type HandlerOptions, type ModelClass } from "../../../mod.ts";
import { onEveryDatabase, type TestDatabase } from "../../support/databases.ts";
import { OK } from "../support.ts";

export const SQLITE = { only: "sqlite" } as const;

async function open(options: HandlerOptions) {
  const app = await createHandler(options);

  /** A refusal as its code and message. */
  async function request(path: string, body?: object) {
    const init = body &&
      { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
    const { errors: [error] = [], code, detail } = await (await app.fetch(new Request(`http://a${path}`, init))).json();
    return error ? `${error.extensions.code} ${error.message}` : code ? `${code} ${detail}` : OK;
  }
  return { app, request, graphql: (query: string, variables?: object) => request("/graphql", { query, variables }) };
}

/** A test of one handler, which serves these models. */
export function onHandler(
  name: string,
  options: HandlerOptions & { models: ModelClass[] },
  body: (api: Awaited<ReturnType<typeof open>>, db: TestDatabase) => unknown,
) {
  onEveryDatabase(name, async (db) => {
    await db.sync(...options.models);
    const api = await open(options);
    await using _ = api.app;
    await body(api, db);
  }, SQLITE);
}

/** `ask` with `most` is served, and with each of `over` it meets `refusal`. */
export async function assertLimit(
  most: number,
  over: number[],
  refusal: RegExp,
  ask: (size: number) => Promise<string>,
) {
  assert.equal(await ask(most), OK);
  for (const size of over) assert.match(await ask(size), refusal);
}
