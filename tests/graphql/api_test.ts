import assert from "node:assert/strict";
import {
  BaseModel,
  Column,
  Computed,
  DeletedAt,
  GraphQLSchemaGenerator,
  GraphQLServerWrapper,
  ManyToOne,
  Model,
  OneToMany,
  PrimaryKey,
  type SchemaConfig,
} from "../../mod.ts";
import { BLOG, Comment, Post, seedBlog, User } from "../support/blog.ts";
import { data, graphql } from "../support/clients.ts";
import { captureReports } from "../support/reports.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";

async function serve(db: TestDatabase, options: Partial<SchemaConfig> = {}, context = {}) {
  using _reports = captureReports();
  const config = GraphQLSchemaGenerator.generateSchemaConfig({ models: BLOG, ...options });
  await db.sync(...config.models);
  const server = new GraphQLServerWrapper(config, { adapter: db.adapter, ...context }, { port: 0 });
  await server.start();
  return server;
}

const failure = async (...args: Parameters<typeof graphql>) => (await graphql(...args)).errors![0];

onEveryDatabase("get and list filter, sort, page and follow every kind of relation", async (db) => {
  await using server = await serve(db, { maxLimit: 500 });
  await seedBlog();
  assert.deepEqual(
    await data(
      server.port,
      `{
      getPost(id: 1) { ...Parts last: comments(orderBy: [{ id: DESC }], limit: 1) { body } first: comments(limit: 1) { body post { id } } }
      none: getPost(id: 99) { id }
      listPosts(where: { or: [{ views: { gt: 25 } }, { author: { name: { eq: "Bo" } } }] }, orderBy: [{ author: { name: DESC } }]) { title cover { url } }
      page: listPosts(orderBy: [{ views: ASC }], limit: 1, offset: 1) { title }
      listUsers(where: { posts: { some: { summary: { isNull: true }, title: { in: ["Spring"] } } } }) { name }
    } fragment Parts on Post { author { name } tags { label } }`,
    ),
    {
      getPost: {
        author: { name: "Ada" },
        tags: [{ label: "drinks" }, { label: "daily" }],
        last: [{ body: "Less milk" }],
        first: [{ body: "More tea", post: { id: 1 } }],
      },
      none: null,
      listPosts: [{ title: "Coffee", cover: null }, { title: "Tea", cover: { url: "tea.png" } }],
      page: [{ title: "Coffee" }],
      listUsers: [{ name: "Ada" }],
    },
  );
  assert.match((await failure(server.port, `{ listPosts(limit: 501) { id } }`)).message, /at most 500/);
  assert.match((await failure(server.port, `{ listPosts(limit: -1) { id } }`)).message, /whole number/);
  assert.match((await failure(server.port, `{ listPosts(where: { title: { eq: null } }) { id } }`)).message, /isNull/);
  for (const query of ["{ listUsers { password } }", `{ listUsers(where: { password: { eq: "secret" } }) { id } }`]) {
    assert.match((await failure(server.port, query)).message, /password/);
  }
});

onEveryDatabase("the number of statements does not grow with the rows", async (db) => {
  await using server = await serve(db);
  const users = await User.createMany(Array.from({ length: 30 }, (_, i) => ({ name: `User ${i}` })));
  const posts = await Post.createMany(
    users.flatMap((author) => [1, 2, 3, 4].map((n) => ({ title: `${author.id}.${n}`, author }))),
  );
  await Comment.createMany(posts.map((post) => ({ body: post.title, post })));
  const sent = await db.statements(async () => {
    const { listUsers } = await data(
      server.port,
      `{ listUsers { posts(limit: 3) { comments { post { author { name } } } } } }`,
    );
    assert.deepEqual([listUsers[29].posts.length, listUsers[29].posts[2].comments[0].post.author.name], [3, "User 29"]);
  });
  assert.equal(sent.length, 5);
  assert.equal((await data(server.port, "{ listPosts { id } }")).listPosts.length, 100);
});

onEveryDatabase("mutations validate, return the row, and fail with stable codes", async (db) => {
  await using server = await serve(db);
  await seedBlog();
  const create = `mutation($input: CreatePostInput!) { createPost(input: $input) { id published author { name } } }`;
  assert.deepEqual(await data(server.port, create, { input: { title: "New", authorId: 3 } }), {
    createPost: { id: 4, published: false, author: { name: "Cy" } },
  });
  assert.deepEqual(
    await data(
      server.port,
      `mutation { updatePost(id: 1, input: { summary: null, authorId: 2 }) { title summary author { name } } }`,
    ),
    {
      updatePost: { title: "Tea", summary: null, author: { name: "Bo" } },
    },
  );
  assert.deepEqual(await data(server.port, `mutation { deletePost(id: 4) { title } }`), {
    deletePost: { title: "New" },
  });

  assert.deepEqual((await failure(server.port, create, { input: { title: " ", authorId: 1 } })).extensions, {
    code: "VALIDATION_FAILED",
    issues: [{ path: "title", message: "A post needs a title" }],
  });
  const codeOf = async (query: string, input?: object) =>
    (await failure(server.port, query, { input })).extensions?.code;
  assert.equal(await codeOf(create, { title: "Tea", authorId: 1 }), "UNIQUE_VIOLATION");
  assert.equal(await codeOf(create, { title: "Orphan", authorId: 99 }), "FOREIGN_KEY_VIOLATION");
  assert.equal(await codeOf("mutation { updatePost(id: 4, input: { views: 1 }) { id } }"), "NOT_FOUND");
  assert.match((await failure(server.port, create, { input: { id: 1, title: "Mine", authorId: 1 } })).message, /"id"/);
  assert.match(
    (await failure(server.port, `mutation { createUser(input: { name: "x", password: "y" }) { id } }`)).message,
    /password/,
  );
  assert.deepEqual(await Post.query().orderBy("id").pluck("title"), ["Tea", "Spring", "Coffee"]);
});

onEveryDatabase("every column type goes in and comes out in its JSON form", async (db) => {
  @Model({ tableName: "samples" })
  class Sample extends BaseModel {
    @PrimaryKey({ type: "bigint" })
    serial!: bigint;
    @PrimaryKey({ type: "date" })
    day!: string;
    @Column({ type: "decimal", precision: 30, scale: 4 })
    amount!: string;
    @Column({ type: "timestamp" })
    at!: Date;
    @Column({ type: "time" })
    clock!: string;
    @Column({ type: "json" })
    meta!: unknown;
    @Column({ type: "bytes" })
    blob!: Uint8Array;
    @Column({ type: "enum", values: ["low", "high"] })
    level!: string;
    @Column({ type: "timestamp", array: true })
    marks!: Date[];
    @Computed({ type: "integer" })
    get size() {
      return this.blob.length;
    }
  }
  await using server = await serve(db, { models: [Sample] });
  const at = "2031-04-09T18:30:00.250Z";
  const input = {
    ...{ serial: "9007199254740993", day: "2031-04-01", amount: "12345678901234567890.1230", at, clock: "18:30:00" },
    ...{ meta: { a: [1, "2", null] }, blob: "AP8=", level: "high", marks: [at] },
  };
  await data(server.port, `mutation($input: CreateSampleInput!) { createSample(input: $input) { day } }`, { input });
  assert.deepEqual(
    await data(
      server.port,
      `{
      getSample(serial: 9007199254740993, day: "2031-04-01") { ${Object.keys(input).join(" ")} size }
      listSamples(where: { amount: { eq: 12345678901234567890.123 }, at: { gt: "2031-04-09T20:30:00+02:00" }, level: { in: [high] }, marks: { has: "${at}" } }) { level }
    }`,
    ),
    { getSample: { ...input, size: 2 }, listSamples: [{ level: "high" }] },
  );
  assert.match(
    (await failure(server.port, `{ getSample(serial: 1, day: "2031-02-30") { day } }`)).message,
    /day that exists/,
  );
});

onEveryDatabase("soft-deleted rows are gone at every hop", async (db) => {
  @Model({ tableName: "folders" })
  class Folder extends BaseModel {
    @PrimaryKey()
    id!: number;
    @DeletedAt()
    deletedAt!: Date | null;
    @ManyToOne(() => Folder, (folder) => folder.children)
    parent!: Folder | null;
    @OneToMany(() => Folder, (folder) => folder.parent)
    children!: Folder[];
  }
  await using server = await serve(db, { models: [Folder] });
  await Folder.create({ children: [{ children: [{}] }] });
  await data(server.port, "mutation { deleteFolder(id: 2) { id } }");
  assert.deepEqual(
    await data(
      server.port,
      `{ getFolder(id: 2) { id } listFolders { id parent { id } children { id } } some: listFolders(where: { children: { some: {} } }) { id } }`,
    ),
    {
      getFolder: null,
      listFolders: [{ id: 1, parent: null, children: [] }, { id: 3, parent: null, children: [] }],
      some: [],
    },
  );
  assert.equal(await Folder.query().withTrashed().count(), 3);
});

onEveryDatabase("custom resolvers add and replace fields, on the context's adapter", async (db) => {
  // With two defaults connected, only the context can say which is meant.
  await using server = await serve(db, {
    typeDefs: `type Query { byTitles(titles: [String!]!): [Post!]!, since(at: DateTime!): Int, broken: Int }
      extend type Post { shout: String! }  extend type User { password: String }`,
    resolvers: {
      Query: {
        byTitles: (_, { titles }) => Promise.all(titles.map((title: string) => Post.where({ title }).firstOrFail())),
        since: (_, { at }, { offset, user }) => user === null ? at.getUTCFullYear() + offset : 0,
        broken: (_, __, { adapter }) => adapter.execute("SELECT secret_column FROM posts"),
      },
      Mutation: { createUser: (_, { input }) => User.create({ name: input.name.toUpperCase() }) },
      Post: { shout: (post: Post) => `${post.title}!` },
    },
  }, { offset: 1 });
  await seedBlog();
  await db.connect({ default: true });
  const sent = await db.statements(async () =>
    assert.deepEqual(
      await data(
        server.port,
        `{ since(at: "2030-06-01T00:00:00Z") byTitles(titles: ["Tea", "Coffee"]) { shout author { name password } } }`,
      ),
      {
        since: 2031,
        byTitles: [{ shout: "Tea!", author: { name: "Ada", password: null } }, {
          shout: "Coffee!",
          author: { name: "Bo", password: null },
        }],
      },
    )
  );
  assert.equal(sent.length, 3);
  assert.deepEqual(await data(server.port, `mutation { createUser(input: { name: "di" }) { name } }`), {
    createUser: { name: "DI" },
  });

  using reports = captureReports();
  const masked = await failure(server.port, "{ broken }");
  assert.deepEqual([masked.extensions.code, masked.path], ["INTERNAL_SERVER_ERROR", ["broken"]]);
  assert.doesNotMatch(JSON.stringify(masked), /secret_column/);
  assert.match(reports.text(), /secret_column/);
});
