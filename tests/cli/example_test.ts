import assert from "node:assert/strict";
import { join } from "node:path";
import { data, graphql } from "../support/clients.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { cli, ROOT, startServer, succeeds } from "../support/commands.ts";

onEveryDatabase(
  "the task board migrates, seeds and answers the requests that it suggests, by its rules",
  async (db) => {
    const demo: string = JSON.parse(Deno.readTextFileSync(join(ROOT, "deno.json"))).tasks.demo;
    {
      await using server = await startServer(ROOT, demo.split(" ").slice(1), { PORT: "0", DEMO_DATABASE_URL: db.url });
      const { query } = JSON.parse(/-d '(.*)'/.exec(server.text())![1]);
      const { listBoards: [board] } = await data(server.authority, query);
      assert.deepEqual(board.tasks[0], {
        title: "Write the announcement",
        status: "doing",
        assignee: { name: "Demo member" },
        labels: [{ name: "docs" }],
      });

      const send = (query: string, token?: string) =>
        graphql(server.authority, query, undefined, token ? { authorization: `Bearer ${token}` } : {});
      const boards = async (token?: string) =>
        (await send(query, token)).data.listBoards.map(({ name }: { name: string }) => name);
      assert.deepEqual(await boards(), ["Launch"]);
      assert.deepEqual(await boards(/Bearer ([^']+)'/.exec(server.text())![1]), ["Launch", "Private notes"]);

      const signIn = /mutation \{ signIn.*/.exec(server.text())![0];
      const { signIn: token } = await data(server.authority, signIn);
      const addTask = `mutation { createTask(input: { title: "Celebrate", boardId: 1 }) { title } }`;
      assert.deepEqual((await send(addTask, token)).data, { createTask: { title: "Celebrate" } });
      for (
        const [refused, code] of [
          [addTask, "ACCESS_DENIED"],
          ["{ listMembers { email } }", "ACCESS_DENIED"],
          [signIn.replace('"demo"', '"wrong"'), "UNAUTHENTICATED"],
          [signIn.replace("demo@", "nobody@"), "UNAUTHENTICATED"],
        ]
      ) assert.equal((await send(refused)).errors?.[0].extensions.code, code, refused);
      assert.match((await send("{ listMembers { passwordHash } }", token)).errors![0].message, /Cannot query field/);
      assert.deepEqual(await (await fetch(`http://${server.authority}/health`)).json(), { status: "ok" });
    }
    await succeeds(cli(ROOT, ["migrate:check", "--url", db.url]));
    await succeeds(cli(ROOT, ["migrate:reset", "--yes", "--url", db.url]));
    assert.equal(await db.adapter.schema.hasTable("tasks"), false);
  },
);
