import assert from "node:assert/strict";
import { BaseModel, Column, createHandler, customType, Model, PrimaryKey } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { captureReports } from "../support/reports.ts";

/** What a plugin's module would export. */
const link = customType({
  base: "varchar",
  length: 200,
  encode: (url: URL) => url.href,
  decode: (text) => new URL(text),
});

@Model({ tableName: "sites", access: "public" })
class Site extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: link })
  home!: URL;
}

export class Mistyped extends BaseModel {
  // @ts-expect-error The field must hold the type's values.
  @Column({ type: link })
  home!: number;
}

onEveryDatabase("a plugin's column type works in the schema, GraphQL and REST", async (db) => {
  using _ = captureReports();
  await db.sync(Site);
  assert.deepEqual((await db.statements(() => db.sync(Site))).filter((text) => /^ALTER/i.test(text)), []);
  const app = await createHandler({ adapter: db.adapter, models: [Site] });
  const send = async (path: string, body?: object) => {
    const post = body &&
      { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
    const response = await app.fetch(new Request(`http://localhost${path}`, post));
    return [response.status, await response.json()];
  };
  try {
    assert.deepEqual(await send("/api/sites", { home: "HTTPS://A.example" }), [201, {
      id: 1,
      home: "https://a.example/",
    }]);
    assert.deepEqual(
      await send("/graphql", { query: `mutation { createSite(input: { home: "https://b.example" }) { home } }` }),
      [
        200,
        { data: { createSite: { home: "https://b.example/" } } },
      ],
    );
    const [status] = await send("/api/sites", { home: "no link" });
    assert.ok(status >= 400 && status < 500, `${status}`);
    assert.equal((await Site.where({ home: new URL("https://b.example") }).firstOrFail()).home.host, "b.example");
  } finally {
    await app.close();
  }
});
