import pg from "pg";
import { DataSource, EntitySchema } from "typeorm";
import { type Comment, POOL_SIZE, type Post, type User } from "../blog.ts";
import { contender } from "../measure.ts";

type UserEntity = User & { posts: PostEntity[] };
type PostEntity = Post & { author: UserEntity; comments: CommentEntity[] };
type CommentEntity = Comment & { post: PostEntity };

// Schemas give the metadata that its decorators would, and those need `experimentalDecorators`.
const id = { type: "integer", primary: true, generated: true } as const;
const createdAt = { type: "timestamptz", name: "created_at" } as const;

const users = new EntitySchema<UserEntity>({
  name: "User",
  tableName: "users",
  columns: { id, name: { type: "varchar" }, email: { type: "varchar", unique: true }, createdAt },
  relations: { posts: { type: "one-to-many", target: "Post", inverseSide: "author" } },
});

const posts = new EntitySchema<PostEntity>({
  name: "Post",
  tableName: "posts",
  columns: {
    id,
    authorId: { type: "integer", name: "author_id" },
    title: { type: "varchar" },
    body: { type: "text" },
    published: { type: "boolean" },
    views: { type: "integer" },
    createdAt,
  },
  relations: {
    author: { type: "many-to-one", target: "User", inverseSide: "posts", joinColumn: { name: "author_id" } },
    comments: { type: "one-to-many", target: "Comment", inverseSide: "post" },
  },
});

const comments = new EntitySchema<CommentEntity>({
  name: "Comment",
  tableName: "comments",
  columns: { id, postId: { type: "integer", name: "post_id" }, body: { type: "text" }, createdAt },
  relations: {
    post: { type: "many-to-one", target: "Post", inverseSide: "comments", joinColumn: { name: "post_id" } },
  },
});

export default contender(async (url) => {
  const entities = [users, posts, comments];
  const source = await new DataSource({ type: "postgres", driver: pg, url, poolSize: POOL_SIZE, entities })
    .initialize();
  const [userRepository, postRepository] = [source.getRepository(users), source.getRepository(posts)];
  // `insert` is one statement, where `save` would add a transaction.
  return {
    byKey: (id) => postRepository.findOneBy({ id }),
    list: (take) => postRepository.find({ order: { id: "ASC" }, take }),
    // Its default, a join, is much faster here than its query for each relation.
    nested: (take) => userRepository.find({ order: { id: "ASC" }, take, relations: { posts: { comments: true } } }),
    createMany: async (rows) => (await postRepository.insert(rows)).identifiers as { id: number }[],
    save: async (row) => (await postRepository.insert(row)).identifiers[0] as { id: number },
    update: async (id, views) => (await postRepository.update(id, { views })).affected!,
  };
});
