/** Compares a contender's answers with what the database holds, read on a connection of its own. */
import assert from "node:assert/strict";
import { BATCH, type Blog, LISTED, NESTED_USERS, type NestedUser, newPost, type Post, postId, POSTS } from "./blog.ts";

type Row = Record<string, unknown>;

/** Loaded only after the timings, so that nothing here shapes what the JIT makes of a contender's driver. */
async function read(url: string, text: string): Promise<Row[]> {
  if (url.startsWith("sqlite:")) {
    const db = new (await import("node:sqlite")).DatabaseSync(url.slice("sqlite:".length));
    const rows = db.prepare(text).all();
    db.close();
    return rows;
  }
  if (url.startsWith("mysql:")) {
    const connection = await (await import("mysql2/promise")).createConnection({ uri: url, dateStrings: true });
    return (await connection.query(text).finally(() => connection.end()))[0] as Row[];
  }
  const sql = (await import("postgres")).default(url, { max: 1 });
  return [...await sql.unsafe(text).finally(() => sql.end())];
}

/** With the names and the types that an application expects. */
async function stored(url: string, table: string, where: string): Promise<Row[]> {
  const value = (name: string, cell: unknown): unknown => {
    if (name === "created_at" && typeof cell === "string") return new Date(`${cell.replace(" ", "T")}Z`);
    return name === "published" ? Boolean(cell) : cell;
  };
  const camel = (name: string): string => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
  return (await read(url, `select * from ${table} where ${where} order by id`)).map((row) =>
    Object.fromEntries(Object.entries(row).map(([name, cell]) => [camel(name), value(name, cell)]))
  );
}

async function count(url: string, where: string): Promise<number> {
  return Number((await read(url, `select count(*) as n from posts where ${where}`))[0].n);
}

const byId = <T extends { id: number }>(rows: Iterable<T>): T[] => [...rows].sort((a, b) => a.id - b.id);

function plainPost({ id, authorId, title, body, published, views, createdAt }: Post): Row {
  return { id, authorId, title, body, published, views, createdAt };
}

function plainUser({ id, name, email, createdAt, posts }: NestedUser): Row {
  const plainPosts = byId(posts).map((post) => ({
    ...plainPost(post),
    comments: byId(post.comments).map(({ id, postId, body, createdAt }) => ({ id, postId, body, createdAt })),
  }));
  return { id, name, email, createdAt, posts: plainPosts };
}

export async function checkByKey(blog: Blog, url: string): Promise<void> {
  const ids = Array.from({ length: 32 }, (_, n) => postId(n)).sort((a, b) => a - b);
  const posts = await Promise.all(ids.map((id) => blog.byKey(id)));
  assert.deepEqual(posts.map((post) => plainPost(post!)), await stored(url, "posts", `id in (${ids})`));
  assert.notEqual(await blog.byKey(ids[0]), posts[0], "The same object came twice, so it was cached.");
}

export async function checkList(blog: Blog, url: string): Promise<void> {
  assert.deepEqual(Array.from(await blog.list(LISTED), plainPost), await stored(url, "posts", `id <= ${LISTED}`));
}

export async function checkNested(blog: Blog, url: string): Promise<void> {
  const theirs = `author_id <= ${NESTED_USERS}`;
  const posts = await stored(url, "posts", theirs);
  const comments = await stored(url, "comments", `post_id in (select id from posts where ${theirs})`);
  const expected = (await stored(url, "users", `id <= ${NESTED_USERS}`)).map((user) => ({
    ...user,
    posts: posts.filter(({ authorId }) => authorId === user.id)
      .map((post) => ({ ...post, comments: comments.filter(({ postId }) => postId === post.id) })),
  }));
  assert.deepEqual(Array.from(await blog.nested(NESTED_USERS), plainUser), expected);
}

export async function checkSave(blog: Blog, url: string): Promise<void> {
  const { id } = await blog.save(newPost(7));
  assert.deepEqual(await stored(url, "posts", `id >= ${id}`), [{ id, ...newPost(7) }]);
}

export async function checkCreateMany(blog: Blog, url: string): Promise<void> {
  const created = await blog.createMany(Array.from({ length: BATCH }, (_, n) => newPost(n)));
  const expected = Array.from(created, ({ id }, n) => ({ id, ...newPost(n) }));
  assert.equal(expected.length, BATCH);
  assert.deepEqual(await stored(url, "posts", `id >= ${created[0].id}`), expected);
}

export async function checkUpdate(blog: Blog, url: string): Promise<void> {
  const [before] = await stored(url, "posts", "id = 7");
  assert.equal(await blog.update(7, 987_654_321), 1);
  assert.deepEqual(await stored(url, "posts", "views = 987654321"), [{ ...before, views: 987_654_321 }]);
}

/** Every write that was counted has been committed. */
export async function checkCommitted(url: string, inserted: number, updated: number): Promise<void> {
  assert.equal(await count(url, `id > ${POSTS}`), inserted);
  assert.equal(await count(url, "views >= 1000"), Math.min(updated, POSTS));
}
