import mysql, { type ResultSetHeader } from "mysql2/promise";
import { assemble, type Comment, type NewPost, POOL_SIZE, type Post, type User } from "../blog.ts";
import { contender } from "../measure.ts";
import * as texts from "./bare_statements.ts";

function toUser(row: texts.UserCells<Date>): User {
  return { id: row[0], name: row[1], email: row[2], createdAt: row[3] };
}

function toPost(row: texts.PostCells<Date>): Post {
  const published = row[4] === 1;
  return { id: row[0], authorId: row[1], title: row[2], body: row[3], published, views: row[5], createdAt: row[6] };
}

function toComment(row: texts.CommentCells<Date>): Comment {
  return { id: row[0], postId: row[1], body: row[2], createdAt: row[3] };
}

function cellsOf(
  { authorId, title, body, published, views, createdAt }: NewPost,
): (string | number | boolean | Date)[] {
  return [authorId, title, body, published, views, createdAt];
}

export default contender((url) => {
  // `trace` would capture a stack for each statement.
  const pool = mysql.createPool({
    uri: url,
    connectionLimit: POOL_SIZE,
    timezone: "Z",
    rowsAsArray: true,
    trace: false,
  });
  const all = async <Cells, T>(text: string, params: number[], build: (row: Cells) => T): Promise<T[]> =>
    ((await pool.execute(text, params))[0] as Cells[]).map(build);
  return {
    async byKey(id) {
      const [row] = (await pool.execute(texts.BY_KEY, [id]))[0] as unknown as texts.PostCells<Date>[];
      return row && toPost(row);
    },
    list: (limit) => all(texts.LIST, [limit], toPost),
    async nested(limit) {
      const users = await all(texts.USERS, [limit], toUser);
      const posts = await all(texts.postsOf(users.length), users.map(({ id }) => id), toPost);
      return assemble(users, posts, await all(texts.commentsOf(posts.length), posts.map(({ id }) => id), toComment));
    },
    async createMany(posts) {
      const [{ insertId }] = await pool.execute<ResultSetHeader>(texts.insertOf(posts.length), posts.flatMap(cellsOf));
      // One statement's ids are consecutive on a server with the default settings.
      return posts.map((_, at) => ({ id: insertId + at }));
    },
    save: async (post) => ({ id: (await pool.execute<ResultSetHeader>(texts.insertOf(1), cellsOf(post)))[0].insertId }),
    update: async (id, views) => (await pool.execute<ResultSetHeader>(texts.UPDATE, [views, id]))[0].affectedRows,
  };
});
