/** The document in other people's tools. They run in a project of their own, outside Rex's lock file. */
import assert from "node:assert/strict";
import { Board, Label, Member, Task } from "../../examples/task_board/models/mod.ts";
import { options } from "../../examples/task_board/options.ts";
import { DEMO_LOGIN, seed } from "../../examples/task_board/seed.ts";
import { tokenFor } from "../../examples/task_board/sign_in.ts";
import { createHandler } from "../../mod.ts";
import { CASES, modelWith } from "../models/json_schema_support.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { makeProject } from "../support/projects.ts";
import { AWKWARD, LIBRARY } from "./openapi_support.ts";

const imports = {
  "@readme/openapi-parser": "npm:@readme/openapi-parser@9",
  "@seriousme/openapi-schema-validator": "npm:@seriousme/openapi-schema-validator@2",
  "openapi-fetch": "npm:openapi-fetch@0.17",
  "openapi-typescript": "npm:openapi-typescript@7",
};

/** It gets no network. A broken copy of each document shows that the validators do look. */
const TOOLS = `
  import { validate } from "@readme/openapi-parser";
  import { Validator } from "@seriousme/openapi-schema-validator";
  import generate, { astToString } from "openapi-typescript";

  async function verdicts(text) {
    const results = [await validate(JSON.parse(text)), await new Validator().validate(JSON.parse(text))];
    return results.map(({ valid, errors, warnings = [] }) => valid && warnings.length === 0 || { errors, warnings });
  }
  for (const name of Deno.args) {
    const text = Deno.readTextFileSync(name + ".json");
    const broken = await verdicts(text.replace('"in":"path"', '"in":"nowhere"'));
    console.log(name, JSON.stringify(await verdicts(text)), broken.includes(true));
    Deno.writeTextFileSync(name + ".ts", astToString(await generate(JSON.parse(text))));
  }`;

const CLIENT = `
  import createClient from "openapi-fetch";
  import type { paths } from "./board.ts";
  import "./awkward.ts";

  const [baseUrl, token] = Deno.args;
  const guest = createClient<paths>({ baseUrl });
  const member = createClient<paths>({ baseUrl, headers: { authorization: "Bearer " + token } });
  const seen: Record<string, unknown> = {};

  const { data: boards } = await guest.GET("/api/boards", { params: { query: { include: "tasks.labels" } } });
  if (!Array.isArray(boards)) throw new Error("Expected a list");
  seen.boards = boards.map(({ name, tasks }) => [name, tasks?.length, tasks?.[1].labels?.[0].name]);

  const where = JSON.stringify({ assignee: { name: { eq: "Designer" } } });
  const query = { where, "title.contains": "the", status: "doing", orderBy: "-id", perPage: 1 } as const;
  const { data: page } = await guest.GET("/api/tasks", { params: { query } });
  if (!page || Array.isArray(page)) throw new Error("Expected a page");
  seen.page = [page.total, page.rows[0].title];

  const body = { title: "Brew tea", boardId: boards[0].id };
  seen.refused = (await guest.POST("/api/tasks", { body })).error?.code;
  seen.invalid = (await member.POST("/api/tasks", { body: { ...body, title: " " } })).error?.issues;
  const { data: task } = await member.POST("/api/tasks", { body });
  if (!task || Array.isArray(task)) throw new Error("Expected a task");
  const status: "todo" | "doing" | "done" = task.status;
  const params = { path: { id: task.id } };
  seen.changed = [
    status,
    (await member.PATCH("/api/tasks/{id}", { params, body: { status: "done", dueOn: "2031-04-09" } })).data?.dueOn,
    (await member.PUT("/api/tasks/{id}", { params, body })).data?.dueOn,
    (await guest.GET("/api/tasks/{id}", { params })).data?.title,
    (await member.DELETE("/api/tasks/{id}", { params })).response.status,
    (await guest.GET("/api/tasks/{id}", { params })).error?.status,
  ];
  const { data: labels } = await member.POST("/api/labels", { body: [{ name: "tea" }, { name: "milk" }] });
  seen.labels = Array.isArray(labels) && labels.map(({ name }) => name);
  seen.key = (await guest.GET("/api/members/meta")).data?.key;
  console.log(JSON.stringify(seen));

  export async function mistakes() {
    // @ts-expect-error a task needs a title
    await member.POST("/api/tasks", { body: { boardId: 1 } });
    // @ts-expect-error there is no such status
    await member.PATCH("/api/tasks/{id}", { params, body: { status: "lost" } });
    // @ts-expect-error a hidden column does not exist
    (await member.GET("/api/members/{id}", { params })).data?.passwordHash;
  }`;

onEveryDatabase(
  "two validators accept the document, and a client generated from it works against the example",
  async (db) => {
    await db.sync(Board, Task, Member, Label, ...LIBRARY, ...AWKWARD.slice(0, -2));
    await seed();
    const token = await tokenFor(await Member.where({ email: DEMO_LOGIN.email }).firstOrFail());
    await using app = await createHandler(options);
    await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, app.fetch);
    const url = `http://127.0.0.1:${server.addr.port}`;
    const Sample = modelWith("Sample", CASES, { graphql: false, rest: {} });
    await using awkward = await createHandler({ models: [...LIBRARY, ...AWKWARD, Sample] });

    await using project = await makeProject({
      "board.json": await (await fetch(`${url}/api/openapi.json`)).text(),
      "awkward.json": await (await awkward.fetch(new Request(`${url}/api/openapi.json`))).text(),
      "tools.js": TOOLS,
      "client.ts": CLIENT,
    }, { imports });
    assert.equal(
      await project.deno(["run", "-RWES", "tools.js", "board", "awkward"]),
      "board [true,true] false\nawkward [true,true] false",
    );
    assert.deepEqual(
      JSON.parse(await project.deno(["run", "--check", "--allow-net=127.0.0.1", "client.ts", url, token])),
      {
        boards: [["Launch", 7, "bug"]],
        page: [1, "Draw the pricing page"],
        refused: "ACCESS_DENIED",
        invalid: [{ path: "title", message: "A task needs a title" }],
        changed: ["todo", "2031-04-09", null, "Brew tea", 204, 404],
        labels: ["tea", "milk"],
        key: ["id"],
      },
    );
  },
  { only: "sqlite" },
);
