import assert from "node:assert/strict";
import { BaseModel, Model, PrimaryKey } from "../../mod.ts";
import { graphql } from "../../src/graphql/library.ts";
import { buildSchema, printSchema } from "../../src/graphql/mod.ts";
import { BLOG, Post } from "../support/blog.ts";
import { onEveryDatabase } from "../support/databases.ts";

function modelNamed(name: string) {
  @Model({ name, tableName: "things", access: "public" })
  class Thing extends BaseModel {
    @PrimaryKey()
    id!: number;
  }
  return Thing;
}

Deno.test("the schema has the documented fields, and only the served models", () => {
  const sdl = printSchema(buildSchema({ models: BLOG }));
  for (
    const line of [
      "getPost(id: Int!): Post",
      "listPosts(where: PostWhere, orderBy: [PostOrderBy!], limit: Int = 100, offset: Int): [Post!]!",
      "createPost(input: CreatePostInput!): Post!",
      "updatePost(id: Int!, input: UpdatePostInput!): Post",
      "deletePost(id: Int!): Post",
      "author: User!",
      "cover: Cover",
    ]
  ) assert.ok(sdl.includes(`  ${line}\n`), line);
  assert.doesNotMatch(printSchema(buildSchema({ models: [Post] })), /User|Comment/);
  assert.match(
    printSchema(buildSchema({ models: ["Person", "Category"].map(modelNamed) })),
    /listPeople[^]*listCategories/,
  );
});

Deno.test("a mistake in the config is named when the schema is built", () => {
  const refuses = (options: Parameters<typeof buildSchema>[0], message: RegExp) =>
    assert.throws(() => buildSchema(options), message);
  refuses({ models: [] }, /no models/);
  refuses({ models: ["Item", "Item"].map(modelNamed) }, /Two models are named "Item"/);
  refuses(
    { models: ["Item", "Items"].map(modelNamed) },
    /Item and Items both need the GraphQL name "listItems".*@Model/,
  );
  refuses({ models: BLOG, typeDefs: "type {" }, /typeDefs must be valid SDL/);
  refuses({ models: BLOG, typeDefs: "extend type Post { a: Nope }" }, /Unknown type "Nope"/);
  refuses({ models: BLOG, resolvers: { Pots: {} } }, /Did you mean "Post"/);
  refuses(
    { models: BLOG, resolvers: { Query: { getPots: () => 1 } } },
    /Declare it in typeDefs.*Did you mean "getPost"/,
  );
});

onEveryDatabase("on another server, only public models are served", async (db) => {
  const Item = modelNamed("Item");
  await db.sync(Item, ...BLOG);
  await Item.create({});
  const { data, errors } = await graphql({
    schema: buildSchema({ models: [Item, ...BLOG] }),
    source: "{ listItems { id } getPost(id: 1) { id } }",
  });
  assert.equal(JSON.stringify(data), `{"listItems":[{"id":1}],"getPost":null}`);
  assert.equal(errors![0].extensions.code, "ACCESS_DENIED");
});
