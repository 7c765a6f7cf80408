/** The work that every contender does, each in its own way. */

/** Rex's default, which it is left to use. */
export const POOL_SIZE = 10;
export const POSTS = 20_000;
export const LISTED = 1000;
export const NESTED_USERS = 20;
export const BATCH = 5000;

export interface NewPost {
  authorId: number;
  title: string;
  body: string;
  published: boolean;
  views: number;
  createdAt: Date;
}

export interface Post extends NewPost {
  id: number;
}

export interface Comment {
  id: number;
  postId: number;
  body: string;
  createdAt: Date;
}

export interface User {
  id: number;
  name: string;
  email: string;
  createdAt: Date;
}

/** An array, or an ORM's own collection. */
export type Many<T> = ArrayLike<T> & Iterable<T>;
export type NestedUser = User & { posts: Many<Post & { comments: Many<Comment> }> };

export type Answer<T> = T | Promise<T>;

export interface Blog {
  byKey(id: number): Answer<Post | null | undefined>;
  /** The first posts by id. */
  list(limit: number): Answer<Post[]>;
  /** The first users by id, with all their posts and those posts' comments, which may come in any order. */
  nested(limit: number): Answer<NestedUser[]>;
  /** All or none. Gives at least the generated ids, in order. */
  createMany(posts: NewPost[]): Answer<{ id: number }[]>;
  save(post: NewPost): Answer<{ id: number }>;
  /** One statement by key, with no read before it. Gives the number of rows changed. */
  update(id: number, views: number): Answer<number>;
}

/** A stride that is coprime to the number of posts visits each in turn, far from the last. */
export const postId = (n: number): number => 1 + n * 7919 % POSTS;

/** Above every count in the data, so that each update changes its row. */
export const viewsOf = (n: number): number => 1000 + n;

/** A new object each time, as some ORMs write the id into it. Its author is none of the nested read's. */
export function newPost(n: number): NewPost {
  return {
    authorId: 501 + n % 500,
    title: `New post ${n}`,
    body: "Some words that a writer might put in a short post, to give the row about the width of the others.",
    published: n % 2 === 0,
    views: n % 1000,
    createdAt: new Date(1_750_000_000_000 + n * 1001),
  };
}

/** For the hand-written contenders, whose rows come with one query a level. */
export function assemble(
  users: User[],
  posts: Post[],
  comments: Comment[],
): NestedUser[] {
  const postsOf = new Map<number, Post[]>();
  const commentsOf = new Map<number, Comment[]>();
  for (const user of users as (User & { posts: Post[] })[]) postsOf.set(user.id, user.posts = []);
  for (const post of posts as (Post & { comments: Comment[] })[]) {
    commentsOf.set(post.id, post.comments = []);
    postsOf.get(post.authorId)!.push(post);
  }
  for (const comment of comments) commentsOf.get(comment.postId)!.push(comment);
  return users as NestedUser[];
}
