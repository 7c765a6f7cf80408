import assert from "node:assert/strict";
import { type AuthUser, createHandler, DatabaseFactory, gte, jwt, or } from "@rex/orm";
import type { Job } from "../core/suite.ts";
import { ask, callOf, measure, type Server } from "./measure.ts";
import { type BlogAccess, declareBlog } from "./models.ts";
import { SECRET, serve, tokenFor } from "./serving.ts";

const documents = {
  post: `query ($key: Int!) { post: getPost(id: $key) { id title body published views author { id name email } } }`,
  tree: `query ($key: Int!) {
    users: listUsers(where: { id: { gt: $key } }, limit: 20) {
      id name posts(limit: 5) { id title comments(limit: 3) { id body } }
    }
  }`,
};

/** A user reads their own rows, and those from the time in their claim `since`. */
const recent = (user: AuthUser) => ({ createdAt: gte(new Date(user.since)) });
const RULES: BlogAccess = {
  User: { read: (user) => user && or({ id: user.id }, recent(user)) },
  Post: { read: (user) => user && or({ authorId: user.id }, recent(user)) },
  Comment: { read: (user) => user && recent(user) },
};

const tokenOf = (n: number): string => tokenFor({ id: 1 + n % 1000, since: "2020-01-01T00:00:00Z" });

async function assertRulesHold(server: Server): Promise<void> {
  const token = tokenFor({ id: 0, since: "2100-01-01T00:00:00Z" });
  assert.deepEqual(await ask(server, { ...callOf(server, "post", 0), token }), { data: { post: null } });
  assert.deepEqual(await ask(server, { ...callOf(server, "tree", 0), token }), { data: { users: [] } });
}

export default async function run(job: Job<{ rules: boolean }>): Promise<Record<string, number>> {
  const { rules } = job.options;
  const adapter = DatabaseFactory.createAdapter(job.url);
  await adapter.connect();
  const models = Object.values(declareBlog(rules ? RULES : {}));
  const app = await createHandler({ adapter, models, ...rules && { authenticate: jwt({ secret: SECRET }) } });
  const server: Server = { port: serve(app.fetch).addr.port, documents, ...rules && { tokenOf } };
  if (rules) await assertRulesHold(server);
  return await measure(job, server);
}
