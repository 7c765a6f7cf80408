/** Other people's tools against the example. Each runs in a project of its own, so that Rex's lock file omits it. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { deno, ROOT, startServer, writeFiles } from "../support/commands.ts";
import { makeProject } from "../support/projects.ts";

const imports = {
  "graphql": "npm:graphql@17.1.0",
  "@apollo/client": "npm:@apollo/client@4.3.8",
  "@urql/core": "npm:@urql/core@6.0.3",
  "@urql/exchange-persisted": "npm:@urql/exchange-persisted@5",
  "@graphql-codegen/core": "npm:@graphql-codegen/core@7.0.0",
  "@graphql-codegen/typescript-operations": "npm:@graphql-codegen/typescript-operations@7.0.3",
};

const OPERATIONS = {
  signIn: `mutation SignIn { signIn(email: "demo@example.com", password: "demo") }`,
  boards:
    "query Boards { listBoards(orderBy: [{ id: ASC }]) { id name tasks { id status createdAt assignee { name } } } }",
  add: "mutation Add($title: String!) { createTask(input: { title: $title, boardId: 1 }) { id title status } }",
};

/** Follows a definition of `send(text, variables)`, which gives `{ data, code }`. */
const SESSION = `
  const operations = ${JSON.stringify(OPERATIONS)};
  const boards = async () => (await send(operations.boards)).data.listBoards.map(({ name }) => name);
  const seen = { anonymous: await boards(), refused: (await send(operations.add, { title: "No" })).code };
  headers.authorization = "Bearer " + (await send(operations.signIn)).data.signIn;
  const before = requests;
  seen.signedIn = await boards();
  seen.requestsForKnownHash = requests - before;
  seen.added = (await send(operations.add, { title: "Water the plants" })).data.createTask.title;
  seen.invalid = (await send(operations.add, { title: " " })).code;
  seen.mistyped = (await send("{ nope }")).code;
  console.log(JSON.stringify(seen));`;

const SHARED = `
  const [url] = Deno.args;
  const headers = {};
  let requests = 0;
  const counted = (url, init) => (requests++, fetch(url, { ...init, headers: { ...init.headers, ...headers } }));`;

const APOLLO = `
  import { createHash } from "node:crypto";
  import { ApolloClient, gql, HttpLink, InMemoryCache } from "@apollo/client";
  import { PersistedQueryLink } from "@apollo/client/link/persisted-queries";
  ${SHARED}
  const sha256 = (text) => createHash("sha256").update(text).digest("hex");
  const link = new PersistedQueryLink({ sha256, useGETForHashedQueries: true }).concat(new HttpLink({ uri: url, fetch: counted }));
  const client = new ApolloClient({ link, cache: new InMemoryCache() });
  const send = (text, variables) =>
    (text.startsWith("mutation")
      ? client.mutate({ mutation: gql(text), variables })
      : client.query({ query: gql(text), fetchPolicy: "network-only" }))
      .catch((error) => ({ code: error.errors[0].extensions.code }));
  ${SESSION}`;

const URQL = `
  import { cacheExchange, Client, fetchExchange } from "@urql/core";
  import { persistedExchange } from "@urql/exchange-persisted";
  ${SHARED}
  const exchanges = [cacheExchange, persistedExchange(), fetchExchange];
  const client = new Client({ url, fetch: counted, exchanges, requestPolicy: "network-only" });
  async function send(text, variables) {
    const { data, error } = await client[text.startsWith("mutation") ? "mutation" : "query"](text, variables);
    return { data, code: error?.graphQLErrors[0].extensions.code };
  }
  ${SESSION}`;

const CODEGEN = `
  import { codegen } from "@graphql-codegen/core";
  import * as operations from "@graphql-codegen/typescript-operations";
  import { buildClientSchema, getIntrospectionQuery, parse, printSchema } from "graphql";
  const body = JSON.stringify({ query: getIntrospectionQuery() });
  const response = await fetch(Deno.args[0], { method: "POST", headers: { "content-type": "application/json" }, body });
  console.log(await codegen({
    filename: "generated.ts",
    schema: parse(printSchema(buildClientSchema((await response.json()).data))),
    documents: ${JSON.stringify(Object.values(OPERATIONS))}.map((text) => ({ document: parse(text) })),
    config: { scalars: { DateTime: "string" } },
    plugins: [{ operations: {} }],
    pluginMap: { operations },
  }));`;

const TYPED = `
  import type { AddMutationVariables, BoardsQuery } from "./generated.ts";
  declare const task: BoardsQuery["listBoards"][number]["tasks"][number];
  export const known: ["todo" | "doing" | "done", string, number] = [task.status, task.createdAt, task.id];
  // @ts-expect-error A task may have no assignee.
  task.assignee.name;
  // @ts-expect-error A title is a string.
  export const variables: AddMutationVariables = { title: 1 };`;

Deno.test("the example works with", async (test) => {
  const files = { "apollo.js": APOLLO, "urql.js": URQL, "codegen.js": CODEGEN, "typed.ts": TYPED };
  await using project = await makeProject(files, { imports });
  const env = { PORT: "0", DEMO_DATABASE_URL: `sqlite:${join(project.path, "board.db")}` };
  await using server = await startServer(ROOT, ["run", "-A", "examples/task_board/main.ts"], env);
  const run = (file: string) => project.deno(["run", "-A", file, `http://${server.authority}/graphql`]);

  for (const [name, file] of [["Apollo Client", "apollo.js"], ["urql", "urql.js"]]) {
    await test.step(name, async () => {
      assert.deepEqual(JSON.parse(await run(file)), {
        anonymous: ["Launch"],
        refused: "ACCESS_DENIED",
        signedIn: ["Launch", "Private notes"],
        requestsForKnownHash: 1,
        added: "Water the plants",
        invalid: "VALIDATION_FAILED",
        mistyped: "GRAPHQL_VALIDATION_FAILED",
      });
    });
  }
  await test.step("GraphQL Code Generator", async () => {
    await writeFiles(project.path, { "generated.ts": await run("codegen.js") });
    const { code, text } = await deno(project.path, ["check", "typed.ts"]);
    assert.equal(code, 0, text);
  });
});
