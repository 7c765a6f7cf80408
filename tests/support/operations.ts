/** Runs GraphQL operations in this process, as any server would. */
import assert from "node:assert/strict";
import type { SchemaConfig } from "../../mod.ts";
import { graphql } from "../../src/graphql/library.ts";
import { buildSchema } from "../../src/graphql/mod.ts";
import type { TestDatabase } from "./databases.ts";

export function apiOf({ adapter }: TestDatabase, options: Partial<SchemaConfig>) {
  const schema = buildSchema(options);
  const ask = async (source: string, user?: object | null, variableValues?: Record<string, unknown>) =>
    JSON.parse(JSON.stringify(await graphql({ schema, source, variableValues, contextValue: { adapter, user } })));
  return {
    schema,
    ask,
    async data(...args: Parameters<typeof ask>) {
      const { data, errors } = await ask(...args);
      assert.deepEqual(errors, undefined);
      return data;
    },
    /** The first error, as `CODE: message`. */
    async failure(...args: Parameters<typeof ask>) {
      const [{ message, extensions }] = (await ask(...args)).errors ?? assert.fail("It succeeded.");
      return `${extensions?.code}: ${message}`;
    },
  };
}
