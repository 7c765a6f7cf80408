import { DatabaseSync, type StatementSync } from "node:sqlite";
import { assemble, type Comment, type NewPost, type Post, type User } from "../blog.ts";
import { contender } from "../measure.ts";
import * as texts from "./bare_statements.ts";

const instant = (text: string): Date => new Date(`${text}Z`);

function toUser(row: texts.UserCells<string>): User {
  return { id: row[0], name: row[1], email: row[2], createdAt: instant(row[3]) };
}

function toPost(row: texts.PostCells<string>): Post {
  const createdAt = instant(row[6]);
  return {
    id: row[0],
    authorId: row[1],
    title: row[2],
    body: row[3],
    published: row[4] === 1,
    views: row[5],
    createdAt,
  };
}

function toComment(row: texts.CommentCells<string>): Comment {
  return { id: row[0], postId: row[1], body: row[2], createdAt: instant(row[3]) };
}

export default contender((url) => {
  const db = new DatabaseSync(url.slice("sqlite:".length));
  // As Rex has them. Neither changes `synchronous`.
  db.exec("pragma foreign_keys = on; pragma journal_mode = wal");
  const cache = new Map<string, StatementSync>();
  const prepared = (text: string): StatementSync => {
    let statement = cache.get(text);
    if (!statement) {
      cache.set(text, statement = db.prepare(text));
      statement.setReturnArrays(true);
    }
    return statement;
  };
  const all = <Cells, T>(text: string, params: number[], build: (row: Cells) => T): T[] =>
    (prepared(text).all(...params) as Cells[]).map(build);
  const [byKey, insert, update] = [texts.BY_KEY, texts.insertOf(1), texts.UPDATE].map(prepared);
  const save = ({ authorId, title, body, published, views, createdAt }: NewPost) => {
    const time = createdAt.toISOString().slice(0, -1).replace("T", " ");
    return { id: Number(insert.run(authorId, title, body, +published, views, time).lastInsertRowid) };
  };
  return {
    byKey(id) {
      const row = byKey.get(id) as texts.PostCells<string> | undefined;
      return row && toPost(row);
    },
    list: (limit) => all(texts.LIST, [limit], toPost),
    nested(limit) {
      const users = all(texts.USERS, [limit], toUser);
      const posts = all(texts.postsOf(users.length), users.map(({ id }) => id), toPost);
      return assemble(users, posts, all(texts.commentsOf(posts.length), posts.map(({ id }) => id), toComment));
    },
    createMany(posts) {
      db.exec("begin immediate");
      const ids = posts.map(save);
      db.exec("commit");
      return ids;
    },
    save,
    update: (id, views) => Number(update.run(views, id).changes),
  };
});
