import postgres from "postgres";
import { assemble, type Comment, POOL_SIZE, type Post, type User } from "../blog.ts";
import { contender } from "../measure.ts";

export default contender((url) => {
  const sql = postgres(url, { max: POOL_SIZE });
  return {
    async byKey(id) {
      const [post] = await sql<Post[]>`
        select id, author_id as "authorId", title, body, published, views, created_at as "createdAt"
        from posts where id = ${id}`;
      return post;
    },
    list: (limit) =>
      sql<Post[]>`
        select id, author_id as "authorId", title, body, published, views, created_at as "createdAt"
        from posts order by id limit ${limit}`,
    async nested(limit) {
      const users = await sql<User[]>`
        select id, name, email, created_at as "createdAt" from users order by id limit ${limit}`;
      const posts = await sql<Post[]>`
        select id, author_id as "authorId", title, body, published, views, created_at as "createdAt"
        from posts where author_id = any(${users.map(({ id }) => id)}::int[])`;
      const comments = await sql<Comment[]>`
        select id, post_id as "postId", body, created_at as "createdAt"
        from comments where post_id = any(${posts.map(({ id }) => id)}::int[])`;
      return assemble(users, posts, comments);
    },
    createMany: (posts) =>
      sql<{ id: number }[]>`
        insert into posts (author_id, title, body, published, views, created_at)
        select * from unnest(
          ${posts.map((post) => post.authorId)}::int[], ${posts.map((post) => post.title)}::text[],
          ${posts.map((post) => post.body)}::text[], ${posts.map((post) => post.published)}::boolean[],
          ${posts.map((post) => post.views)}::int[], ${posts.map((post) => post.createdAt)}::timestamptz[]
        ) returning id`,
    async save({ authorId, title, body, published, views, createdAt }) {
      const [post] = await sql<{ id: number }[]>`
        insert into posts (author_id, title, body, published, views, created_at)
        values (${authorId}, ${title}, ${body}, ${published}, ${views}, ${createdAt}) returning id`;
      return post;
    },
    update: async (id, views) => (await sql`update posts set views = ${views} where id = ${id}`).count,
  };
});
