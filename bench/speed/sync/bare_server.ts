/** Sends the frames that Rex would, with no rules, no sign-in and no change log. */
import postgres from "postgres";
import { serve } from "../graphql/serving.ts";
import type { FeedServer, NewPost } from "./server.ts";

/** About as long as Rex's on PostgreSQL. */
const CHANGE_CURSOR = "c".repeat(32);
const PAGE_CURSOR = "c".repeat(18);

/** A prepared statement on a pool of its own, which gives the new key. */
export function inserter(url: string): (post: NewPost) => Promise<number> {
  const sql = postgres(url);
  return async ({ authorId, title, body, published, views, createdAt }) => {
    const [{ id }] = await sql`
      insert into posts (author_id, title, body, published, views, created_at)
      values (${authorId}, ${title}, ${body}, ${published}, ${views}, ${createdAt}) returning id`;
    return id;
  };
}

export function start(url: string): FeedServer {
  const sockets = new Set<WebSocket>();
  const { addr: { port } } = serve((request) => {
    const { socket, response } = Deno.upgradeWebSocket(request, { protocol: "rex.v1", idleTimeout: 0 });
    socket.onmessage = () => {
      if (!sockets.has(socket)) socket.send('[{"type":"ready","id":1}]');
      sockets.add(socket);
    };
    socket.onclose = socket.onerror = () => sockets.delete(socket);
    return response;
  });
  const send = (rows: { id: number }[]): void => {
    const changes = rows.map((row) => ({ op: "insert", key: { id: row.id }, cursor: CHANGE_CURSOR, row }));
    const frame = JSON.stringify([{ type: "changes", id: 1, changes, cursor: PAGE_CURSOR }]);
    for (const socket of sockets) socket.send(frame);
  };
  const insert = inserter(url);
  let lastId = 20_000;
  return {
    port,
    broadcast: (posts) => send(posts.map((post) => ({ id: ++lastId, ...post }))),
    insert: async (post) => send([{ id: await insert(post), ...post }]),
  };
}
