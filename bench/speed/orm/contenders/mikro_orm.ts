import { defineEntity, MikroORM, p } from "@mikro-orm/postgresql";
import { type NestedUser, POOL_SIZE } from "../blog.ts";
import { contender } from "../measure.ts";

const User = defineEntity({
  name: "User",
  tableName: "users",
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    email: p.string().unique(),
    createdAt: p.datetime(),
    posts: () => p.oneToMany(Post).mappedBy("authorId"),
  },
});

// `mapToPk` gives the key as the others do, and spares it a reference object for each row.
const Post = defineEntity({
  name: "Post",
  tableName: "posts",
  properties: {
    id: p.integer().primary(),
    authorId: () => p.manyToOne(User).mapToPk().fieldName("author_id"),
    title: p.string(),
    body: p.text(),
    published: p.boolean(),
    views: p.integer(),
    createdAt: p.datetime(),
    comments: () => p.oneToMany(Comment).mappedBy("postId"),
  },
});

const Comment = defineEntity({
  name: "Comment",
  tableName: "comments",
  properties: {
    id: p.integer().primary(),
    postId: () => p.manyToOne(Post).mapToPk().fieldName("post_id"),
    body: p.text(),
    createdAt: p.datetime(),
  },
});

export default contender(async (url) => {
  const { em } = await MikroORM.init({ clientUrl: url, entities: [User, Post, Comment], pool: { max: POOL_SIZE } });
  // A new fork has an empty identity map. `insert` is one statement, where `flush` would add a transaction.
  return {
    byKey: (id) => em.fork().findOne(Post, id),
    list: (limit) => em.fork().findAll(Post, { orderBy: { id: "asc" }, limit }),
    nested: (limit) =>
      em.fork().findAll(User, { orderBy: { id: "asc" }, limit, populate: ["posts.comments"] }) as Promise<NestedUser[]>,
    // The call behind `insertMany`, which for plain rows passes on only the first id.
    createMany: async (rows) => (await em.fork().getDriver().nativeInsertMany(Post, rows)).rows as { id: number }[],
    save: async (row) => ({ id: await em.fork().insert(Post, row) }),
    update: (id, views) => em.fork().nativeUpdate(Post, id, { views }),
  };
});
