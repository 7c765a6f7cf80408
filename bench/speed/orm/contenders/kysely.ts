import { type Dialect, type Generated, Kysely, PostgresDialect } from "kysely";
import { jsonArrayFrom } from "kysely/helpers/postgres";
import { type NestedUser, type NewPost, POOL_SIZE } from "../blog.ts";
import { contender } from "../measure.ts";

interface Tables {
  users: { id: Generated<number>; name: string; email: string; created_at: Date };
  posts: {
    id: Generated<number>;
    author_id: number;
    title: string;
    body: string;
    published: boolean;
    views: number;
    created_at: Date;
  };
  comments: { id: Generated<number>; post_id: number; body: string; created_at: Date };
}

// Aliases spare it the CamelCasePlugin, which copies every row.
const POST = ["id", "author_id as authorId", "title", "body", "published", "views", "created_at as createdAt"] as const;

function rowOf({ authorId, title, body, published, views, createdAt }: NewPost) {
  return { author_id: authorId, title, body, published, views, created_at: createdAt };
}

/** What was nested as JSON has its dates as text. */
function reviveDates(users: NestedUser[]): NestedUser[] {
  for (const { posts } of users) {
    for (const post of posts) {
      post.createdAt = new Date(post.createdAt);
      for (const comment of post.comments) comment.createdAt = new Date(comment.createdAt);
    }
  }
  return users;
}

async function dialectOf(driver: string, url: string): Promise<Dialect> {
  if (driver === "pg") {
    const { Pool } = await import("pg");
    return new PostgresDialect({ pool: new Pool({ connectionString: url, max: POOL_SIZE }) });
  }
  const [{ PostgresJSDialect }, postgres] = await Promise.all([import("kysely-postgres-js"), import("postgres")]);
  return new PostgresJSDialect({ postgres: postgres.default(url, { max: POOL_SIZE }) });
}

export default contender<{ driver: string }>(async (url, { driver }) => {
  const db = new Kysely<Tables>({ dialect: await dialectOf(driver, url) });
  return {
    byKey: (id) => db.selectFrom("posts").select(POST).where("id", "=", id).executeTakeFirst(),
    list: (limit) => db.selectFrom("posts").select(POST).orderBy("id").limit(limit).execute(),
    async nested(limit) {
      const users = await db.selectFrom("users").select(["id", "name", "email", "created_at as createdAt"])
        .select((user) =>
          jsonArrayFrom(
            user.selectFrom("posts").select(POST).whereRef("posts.author_id", "=", "users.id").select((post) =>
              jsonArrayFrom(
                post.selectFrom("comments").select(["id", "post_id as postId", "body", "created_at as createdAt"])
                  .whereRef("comments.post_id", "=", "posts.id"),
              ).as("comments")
            ),
          ).as("posts")
        ).orderBy("id").limit(limit).execute();
      return reviveDates(users as unknown as NestedUser[]);
    },
    createMany: (posts) => db.insertInto("posts").values(posts.map(rowOf)).returning("id").execute(),
    save: (post) => db.insertInto("posts").values(rowOf(post)).returning("id").executeTakeFirstOrThrow(),
    update: async (id, views) =>
      Number((await db.updateTable("posts").set({ views }).where("id", "=", id).executeTakeFirst()).numUpdatedRows),
  };
});
