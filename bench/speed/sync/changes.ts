/** The changes that are sent, and what clients ask for. Change n carries the text `#n`, and nothing else has a `#`. */
import assert from "node:assert/strict";

export const MARK = "#";

/** How many changes a commit has when it goes to many sockets. */
export const BATCH = 20;

export function postOf(n: number) {
  const createdAt = new Date(Date.UTC(2031, 0, 1));
  return { authorId: 1 + n % 1000, title: MARK + n, body: "text ".repeat(20), published: true, views: 0, createdAt };
}

export function postsOf(step: number, batch: number): ReturnType<typeof postOf>[] {
  return Array.from({ length: batch }, (_, at) => postOf(step * batch + at));
}

/** The post whose comments the live query of this index shows. */
export const postOfQuery = (query: number): number => query + 1;

/** One of that post's five comments, as `blog.sql` numbers them. */
export const commentOfQuery = (query: number): number => 20_000 + query;

/** Every socket follows the posts, or the sockets share out live queries, of which change n touches the nth. */
export type Audience =
  | { readonly kind: "feed"; readonly sockets: number; readonly batch: number }
  | { readonly kind: "live"; readonly sockets: number; readonly queries: number };

// deno-lint-ignore no-explicit-any -- parsed JSON, which the checks take apart
export type Message = any;

/** What one socket does. */
export interface Script {
  readonly requests: readonly object[];
  /** Whether this message is the first answer to one of the requests. */
  isAnswer(message: Message): boolean;
  /** It must get the changes `first`, `first + stride`, and so on, and no others. */
  readonly first: number;
  readonly stride: number;
  /** How many of its frames of changes are parsed and compared whole. The rest are only searched for numbers. */
  readonly compared: number;
  compare(message: Message, n: number): void;
}

function feedScript(): Script {
  return {
    requests: [{ type: "changes", id: 1, model: "Post" }],
    isAnswer: ({ type }) => type === "ready",
    first: 0,
    stride: 1,
    compared: 1,
    compare(message, n): void {
      const changes = message.changes.map(({ cursor, row: { id } }: Message, at: number) => (
        { op: "insert", key: { id }, cursor, row: { id, ...postOf(n + at) } }
      ));
      const expected = { type: "changes", id: 1, changes, cursor: message.cursor };
      assert.deepEqual(message, JSON.parse(JSON.stringify(expected)));
    },
  };
}

function liveScript(socket: number, sockets: number, queries: number): Script {
  assert.equal(queries % sockets, 0);
  return {
    requests: Array.from({ length: queries / sockets }, (_, at) => {
      const id = postOfQuery(socket + at * sockets);
      return { type: "live", id, model: "Comment", query: { where: { postId: { eq: id } } } };
    }),
    isAnswer({ type, id, patch }): boolean {
      if (type === "rows") assert.deepEqual(patch.map(({ postId }: Message) => postId), Array(5).fill(id));
      return type === "rows";
    },
    first: socket,
    stride: sockets,
    compared: Infinity,
    compare: ({ type, id }, n) => assert.deepEqual([type, id], ["rows", postOfQuery(n % queries)]),
  };
}

export function scriptOf(audience: Audience, socket: number): Script {
  return audience.kind === "feed" ? feedScript() : liveScript(socket, audience.sockets, audience.queries);
}
