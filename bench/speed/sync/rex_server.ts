import { createHandler, DatabaseFactory, jwt, or } from "@rex/orm";
import { declareBlog } from "../graphql/models.ts";
import { SECRET, serve } from "../graphql/serving.ts";
import type { FeedServer } from "./server.ts";

export interface RexServer extends FeedServer {
  editComment(id: number, body: string): Promise<unknown>;
}

export async function start(url: string): Promise<RexServer> {
  const adapter = DatabaseFactory.createAdapter(url);
  await adapter.connect();
  const { User, Post, Comment } = declareBlog({
    Post: { read: (user) => user && or({ published: true }, { authorId: user.id }) },
  });
  const app = await createHandler({ adapter, models: [User, Post, Comment], authenticate: jwt({ secret: SECRET }) });
  return {
    port: serve(app.fetch).addr.port,
    broadcast: (posts) => Post.createMany(posts),
    insert: (post) => Post.create(post),
    editComment: (id, body) => Comment.where({ id }).update({ body }),
  };
}
