import { eq, relations, sql } from "drizzle-orm";
import { boolean, integer, type PgDatabase, pgTable, serial, text, timestamp, varchar } from "drizzle-orm/pg-core";
import type { PgQueryResultHKT } from "drizzle-orm/pg-core";
import { BATCH, type Blog, POOL_SIZE } from "../blog.ts";
import { contender } from "../measure.ts";

const createdAt = () => timestamp("created_at", { withTimezone: true }).notNull();

const users = pgTable("users", {
  id: serial().primaryKey(),
  name: varchar({ length: 255 }).notNull(),
  email: varchar({ length: 255 }).notNull().unique(),
  createdAt: createdAt(),
});

const posts = pgTable("posts", {
  id: serial().primaryKey(),
  authorId: integer("author_id").notNull(),
  title: varchar({ length: 255 }).notNull(),
  body: text().notNull(),
  published: boolean().notNull(),
  views: integer().notNull(),
  createdAt: createdAt(),
});

const comments = pgTable("comments", {
  id: serial().primaryKey(),
  postId: integer("post_id").notNull(),
  body: text().notNull(),
  createdAt: createdAt(),
});

const schema = {
  users,
  posts,
  comments,
  usersRelations: relations(users, ({ many }) => ({ posts: many(posts) })),
  postsRelations: relations(posts, ({ one, many }) => ({
    author: one(users, { fields: [posts.authorId], references: [users.id] }),
    comments: many(comments),
  })),
  commentsRelations: relations(comments, ({ one }) => ({
    post: one(posts, { fields: [comments.postId], references: [posts.id] }),
  })),
};

type Database = PgDatabase<PgQueryResultHKT, typeof schema>;

/** Drizzle passes on the driver's own result. */
function changed(result: unknown): number {
  const { count, rowCount } = result as { count?: number; rowCount?: number };
  return (count ?? rowCount)!;
}

function ordinary(db: Database): Blog {
  return {
    byKey: async (id) => (await db.select().from(posts).where(eq(posts.id, id)))[0],
    list: (limit) => db.select().from(posts).orderBy(posts.id).limit(limit).execute(),
    nested: (limit) =>
      db.query.users.findMany({ orderBy: users.id, limit, with: { posts: { with: { comments: true } } } }).execute(),
    createMany: (rows) => db.insert(posts).values(rows).returning({ id: posts.id }).execute(),
    save: async (row) => (await db.insert(posts).values(row).returning({ id: posts.id }))[0],
    update: async (id, views) => changed(await db.update(posts).set({ views }).where(eq(posts.id, id))),
  };
}

function prepared(db: Database): Blog {
  const [id, limit] = [sql.placeholder("id"), sql.placeholder("limit")];
  const fields = ["authorId", "title", "body", "published", "views", "createdAt"] as const;
  const insertOf = (suffixes: string[]) =>
    db.insert(posts).values(suffixes.map((suffix) => ({
      authorId: sql.placeholder(`authorId${suffix}`),
      title: sql.placeholder(`title${suffix}`),
      body: sql.placeholder(`body${suffix}`),
      published: sql.placeholder(`published${suffix}`),
      views: sql.placeholder(`views${suffix}`),
      createdAt: sql.placeholder(`createdAt${suffix}`),
    }))).returning({ id: posts.id }).prepare(`insert_${suffixes.length}`);

  const byKey = db.select().from(posts).where(eq(posts.id, id)).prepare("by_key");
  const list = db.select().from(posts).orderBy(posts.id).limit(limit).prepare("list");
  const nested = db.query.users.findMany({ orderBy: users.id, limit, with: { posts: { with: { comments: true } } } })
    .prepare("nested");
  const update = db.update(posts).set({ views: sql`${sql.placeholder("views")}` }).where(eq(posts.id, id))
    .prepare("update");
  const save = insertOf([""]);
  // A prepared insert has a fixed number of rows.
  const suffixes = Array.from({ length: BATCH }, (_, at) => String(at));
  const names = suffixes.map((suffix) => fields.map((field) => field + suffix));
  const createMany = insertOf(suffixes);
  return {
    byKey: async (id) => (await byKey.execute({ id }))[0],
    list: (limit) => list.execute({ limit }),
    nested: (limit) => nested.execute({ limit }),
    createMany(rows) {
      const values: Record<string, unknown> = {};
      rows.forEach((row, at) => fields.forEach((field, place) => values[names[at][place]] = row[field]));
      return createMany.execute(values);
    },
    save: async (row) => (await save.execute(row as unknown as Record<string, unknown>))[0],
    update: async (id, views) => changed(await update.execute({ id, views })),
  };
}

export default contender<{ driver: string; prepared: boolean }>(async (url, options) => {
  const db = options.driver === "pg"
    ? (await import("drizzle-orm/node-postgres")).drizzle({
      connection: { connectionString: url, max: POOL_SIZE },
      schema,
    })
    : (await import("drizzle-orm/postgres-js")).drizzle({ connection: { url, max: POOL_SIZE }, schema });
  return options.prepared ? prepared(db) : ordinary(db);
});
