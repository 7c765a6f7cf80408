import assert from "node:assert/strict";
import { BaseModel, createHandler, Model, PrimaryKey } from "../../mod.ts";
import { data } from "../support/clients.ts";
import { onEveryDatabase } from "../support/databases.ts";

@Model({ tableName: "drafts", access: "public" })
class Draft extends BaseModel {
  @PrimaryKey()
  id!: number;
}

const importAnew = () => import(`data:text/javascript,// ${crypto.randomUUID()}`);

onEveryDatabase("an import inside a transaction does not bring the next requests into it", async (db) => {
  await db.sync(Draft);
  await using app = await createHandler({ adapter: db.adapter, models: [Draft] });
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, app.fetch);
  try {
    await db.adapter.transaction(async () => {
      await Draft.create({});
      await importAnew();
      assert.deepEqual(await data(server.addr.port, "{ listDrafts { id } }"), { listDrafts: [] });
    });
  } finally {
    // So that the tests after this one inherit nothing.
    await importAnew();
  }
}, { only: "postgres" });
