import assert from "node:assert/strict";
import { join } from "node:path";
import { data } from "../support/clients.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { cli, ROOT, startServer, succeeds } from "../support/commands.ts";

onEveryDatabase("the task board migrates, seeds and answers the request that it suggests", async (db) => {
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
    assert.deepEqual(await (await fetch(`http://${server.authority}/health`)).json(), { status: "ok" });
  }
  await succeeds(cli(ROOT, ["migrate:reset", "--yes", "--url", db.url]));
  assert.equal(await db.adapter.schema.hasTable("tasks"), false);
});
