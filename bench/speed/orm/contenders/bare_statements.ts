/** What the hand-written code for SQLite and for MySQL has in common. */

const POST = "id, author_id, title, body, published, views, created_at";
const marks = (count: number): string => `(${Array(count).fill("?")})`;

/** Neither database binds an array, so a list has a text for each length. */
function byLength(write: (length: number) => string): (length: number) => string {
  const texts: string[] = [];
  return (length) => texts[length] ??= write(length);
}

export const BY_KEY = `select ${POST} from posts where id = ?`;
export const LIST = `select ${POST} from posts order by id limit ?`;
export const USERS = "select id, name, email, created_at from users order by id limit ?";
export const UPDATE = "update posts set views = ? where id = ?";
export const postsOf = byLength((length) => `select ${POST} from posts where author_id in ${marks(length)}`);
export const commentsOf = byLength((length) =>
  `select id, post_id, body, created_at from comments where post_id in ${marks(length)}`
);
export const insertOf = byLength((length) =>
  `insert into posts (author_id, title, body, published, views, created_at) values ${Array(length).fill(marks(6))}`
);

export type UserCells<Time> = [number, string, string, Time];
export type PostCells<Time> = [number, number, string, string, number, number, Time];
export type CommentCells<Time> = [number, number, string, Time];
