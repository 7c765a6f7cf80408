/** The compiler runs these: it fails on a wrong type, and on an expected error that does not come. */
import type { BaseModel } from "../../mod.ts";
import type { Client, HttpClient, Page, Row, Where } from "../../src/client/mod.ts";

declare class User extends BaseModel {
  id: number;
  name: string;
  posts: Post[];
}

declare class Post extends BaseModel {
  id: bigint;
  title: string;
  state: "draft" | "live";
  published: boolean;
  summary?: string;
  createdAt: Date;
  cover: Uint8Array | null;
  tags: string[];
  settings: { color: string };
  author: User;
  publish(): void;
}

interface Models {
  User: typeof User;
  Post: Post;
  helper: () => void;
}

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends (<T>() => T extends B ? 1 : 2) ? true : false;
declare function same<A, B>(proof: Same<A, B>): void;

export function rows(client: Client<Models>, flag: boolean, where: Where<Post>) {
  same<Row<Post>, {
    id: string;
    title: string;
    state: "draft" | "live";
    published: boolean;
    summary: string | null;
    createdAt: string;
    cover: string | null;
    tags: string[];
    settings: { color: string };
  }>(true);

  const [plain] = client.live("User").rows;
  same<typeof plain, { id: number; name: string }>(true);
  const [user] = client.live("User", { include: { posts: { where, limit: 3, include: { author: true } } } }).rows;
  same<typeof user.posts[0]["author"], { id: number; name: string } | null>(true);
  const [maybe] = client.live("User", { include: { posts: flag } }).rows;
  same<typeof maybe.posts, Row<Post>[] | undefined>(true);
  // @ts-expect-error It was not included.
  client.live("Post", { where, include: { author: false } }).rows[0].author;

  client.changes("Post", { where: { state: { eq: "live" } }, after: undefined }, ({ op, row, cursor }) => {
    same<typeof cursor, string>(true);
    if (op === "insert") same<typeof row, Row<Post>>(true);
    // @ts-expect-error A delete may have only its key.
    else row.title;
  });
}

export function queries(client: Client<Models>) {
  client.live("Post", { search: "tea", nearest: { field: "tags", to: [1, 0] } });
  // @ts-expect-error A feed takes only `where`.
  client.changes("Post", { search: "tea" }, () => {});
  client.live("Post", {
    where: {
      id: { between: [1n, "9"] },
      createdAt: { gt: new Date(), lt: "2030-01-01T00:00:00Z" },
      tags: { has: "tea" },
      settings: { eq: { color: "red" } },
      or: [{ title: { contains: "a" } }, { not: { summary: { isNull: true } } }],
      author: { posts: { some: { state: { in: ["draft"] } } } },
    },
    orderBy: [{ author: { name: "ASC" } }, { id: "DESC" }],
  });
  // @ts-expect-error No such model.
  client.live("Pots");
  // @ts-expect-error Not a model.
  client.live("helper");
  // @ts-expect-error No such field, beside one that exists.
  client.live("Post", { where: { published: { eq: true }, titel: { eq: "a" } } });
  // @ts-expect-error No such test.
  client.live("Post", { where: { or: [{ title: { eq: "a", equals: "a" } }] } });
  // @ts-expect-error No such value.
  client.live("Post", { where: { state: { eq: "gone" } } });
  // @ts-expect-error Not text.
  client.live("User", { where: { id: { contains: "1" } } });
  // @ts-expect-error A list needs some, every or none.
  client.live("User", { where: { posts: { title: { eq: "a" } } } });
  // @ts-expect-error A list cannot be a sort key.
  client.live("User", { orderBy: [{ posts: { id: "ASC" } }] });
  // @ts-expect-error No such relation.
  client.live("Post", { include: { author: true, editor: true } });
  // @ts-expect-error No such option.
  client.live("User", { include: { posts: { limit: 1, take: 1 } } });
  // @ts-expect-error No such field.
  client.changes("Post", { where: { titel: { eq: "a" } } }, () => {});
  // @ts-expect-error Not this channel's message.
  client.channel<{ text: string }>("room").publish(1);
}

export function untyped(client: Client, where: Record<string, unknown>) {
  const query = { where, orderBy: [{ id: "DESC" }], include: { author: true, tags: { limit: 1 } } };
  client.live("Any", query).subscribe((rows) => rows.map((row) => row.author.name));
  client.live("Any", { where: { a: { eq: 1 } }, orderBy: [{ id: "DESC" }], include: { b: { include: { c: true } } } });
  client.changes("Any", { where }, ({ key, row }) => key.id + row.title);
  const kept: Record<string, unknown>[] = client.live("Any").rows;
  return kept;
}

export async function http(api: HttpClient<Models>, loose: HttpClient) {
  const posts = await api.list("Post", { where: { id: { gt: 1n } }, search: "tea", include: { author: true } });
  same<typeof posts[0]["author"], { id: number; name: string } | null>(true);
  const page = await api.page("User", { page: 2, perPage: 10 });
  same<typeof page, Page<{ id: number; name: string }>>(true);
  const user = await api.get("User", 1, { include: { posts: { limit: 1 } } });
  same<typeof user, { id: number; name: string; posts: Row<Post>[] } | null>(true);
  const post = await api.create("Post", {
    title: "Tea",
    createdAt: new Date(),
    cover: new Uint8Array(),
    summary: null,
  });
  same<typeof post, Row<Post>>(true);
  const many = await api.createMany("User", [{ name: "Ada" }]);
  same<typeof many, Row<User>[]>(true);
  await api.replace("Post", post, { ...post, title: "Milk" }, { ifMatch: 3 });
  await api.update("Post", 1n, { id: { increment: 1n } });
  await api.update("User", [1], { id: { decrement: 1 } }, { signal: AbortSignal.abort() });
  (await loose.list("Anything", { where: { any: { eq: 1 } }, include: { more: true } }))[0].whatever;
  await loose.update("Anything", { a: 1, b: 2 }, { n: { increment: 1 } });

  // @ts-expect-error No such model.
  await api.list("helper");
  // @ts-expect-error No such field.
  await api.list("Post", { where: { title: { eq: "a" }, titel: { eq: "a" } } });
  // @ts-expect-error It was not included.
  (await api.list("Post"))[0].author;
  // @ts-expect-error A page has no limit.
  await api.page("Post", { page: 1, limit: 1 });
  // @ts-expect-error One row is not filtered.
  await api.get("Post", 1, { include: { author: true }, where: {} });
  // @ts-expect-error No such field.
  await api.create("Post", { titel: "Tea" });
  // @ts-expect-error Not one of its values.
  await api.create("Post", { state: "gone" });
  // @ts-expect-error It cannot be null.
  await api.create("Post", { title: null });
  // @ts-expect-error A relation is set by its key.
  await api.create("User", { posts: [] });
  // @ts-expect-error Only numbers are added to.
  await api.update("Post", 1, { published: { increment: 1 } });
  // @ts-expect-error One or the other.
  await api.update("User", 1, { id: { increment: 1, decrement: 1 } });
  // @ts-expect-error A PUT does not add.
  await api.replace("User", 1, { id: { increment: 1 } });
}
