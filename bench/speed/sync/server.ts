import type { postOf } from "./changes.ts";

export type NewPost = ReturnType<typeof postOf>;

/** A server of feeds. It lasts as long as its process. */
export interface FeedServer {
  readonly port: number;
  /** Has these posts sent to every socket, in one frame. */
  broadcast(posts: NewPost[]): unknown;
  /** Commits one post, which is then sent. */
  insert(post: NewPost): Promise<unknown>;
}

export type ServerName = "rex" | "bare";

/** Loads only the one that is asked for. */
export async function startServer(name: ServerName, url: string): Promise<FeedServer> {
  const { start } = name === "rex" ? await import("./rex_server.ts") : await import("./bare_server.ts");
  return await start(url);
}
