/** The values that the manual's code takes for granted, and that a test can supply. */
import { type DatabaseAdapter, DatabaseFactory, QueryBuilder, syncSchema } from "@rex/orm";
import * as models from "./models.ts";

export let adapter: DatabaseAdapter;
export let user: models.User;
export let post: models.Post;
export let tag: models.Tag;
export let drinks: models.Tag;
export let course: models.Course;
export let ada: models.Student;
export let request: Request;

export const q = new QueryBuilder();
export const query = models.Post.query().orderBy("title");
export const after: string | undefined = undefined;
export const since = new Date(0);
export const id = 1;
export const ids = [1, 2];
export const amount = 5;
export const item = "tea";
export const label = "news";
export const title = "Autumn";
export const email = "ada@example.com";
export const values = { title: "Summer", authorId: 1 };
export const rows = [{ title: "Winter", authorId: 1 }];
export const changes: unknown = { title: "Late spring" };
export const index = (_: models.Post) => Promise.resolve();
export const sendWelcome = (_: models.User) => {};
export const where = { published: { eq: true } };
export const url = "sqlite::memory:";
export const queue = { send: (_: object) => Promise.resolve() };
export const histogram = { record(_: number) {} };

/** Gives the next block a new database. One that declares its own models starts with no tables. */
export async function startAfresh(withTables: boolean) {
  await adapter?.disconnect();
  adapter = DatabaseFactory.createAdapter({ url: "sqlite::memory:", default: true });
  await adapter.connect();
  if (!withTables) return;
  await syncSchema(adapter, Object.values(models));
  user = await models.User.create({ name: "Grace" });
  post = await models.Post.create({ title: "Spring", published: true, author: user });
  tag = drinks = await models.Tag.create({ label: "drinks" });
  course = await models.Course.create({});
  ada = await models.Student.create({});
  await models.Account.create({ balance: 10 });
  await models.Job.create({});
  request = new Request("http://localhost/", { method: "POST", body: JSON.stringify(values) });
}
