/** The two operations: which keys they are asked for, and the one answer that every contender must give. */
import type { Sql } from "postgres";

export type OperationName = "post" | "tree";

export interface Operation {
  /** The variable `$key` of the nth request. */
  keyOf(n: number): number;
  /** A piece of every full answer, which an empty one lacks. */
  readonly mark: string;
  expected(sql: Sql, key: number): Promise<unknown>;
}

export const OPERATIONS: Record<OperationName, Operation> = {
  post: {
    keyOf: (n) => 1 + n * 7919 % 20_000,
    mark: '@example.com"',
    async expected(sql, key) {
      const [{ author_id, ...post }] =
        await sql`select id, title, body, published, views, author_id from posts where id = ${key}`;
      const [author] = await sql`select id, name, email from users where id = ${author_id}`;
      return { post: { ...post, author: { ...author } } };
    },
  },
  tree: {
    keyOf: (n) => n * 379 % 981,
    mark: "Comment ",
    async expected(sql, key) {
      const users = await sql`select id, name from users where id > ${key} order by id limit 20`;
      const posts = await sql`select * from posts where author_id in ${sql(users.map(({ id }) => id))} order by id`;
      const comments = await sql`select * from comments where post_id in ${sql(posts.map(({ id }) => id))} order by id`;
      const commentsOf = (post: number) =>
        comments.filter(({ post_id }) => post_id === post).slice(0, 3).map(({ id, body }) => ({ id, body }));
      const postsOf = (user: number) =>
        posts.filter(({ author_id }) => author_id === user).slice(0, 5)
          .map(({ id, title }) => ({ id, title, comments: commentsOf(id) }));
      return { users: users.map(({ id, name }) => ({ id, name, posts: postsOf(id) })) };
    },
  },
};
