/** No GraphQL at all: one prepared statement builds the response, which is sent as it is. */
import postgres from "postgres";
import type { Job } from "../core/suite.ts";
import { measure } from "./measure.ts";
import { serve } from "./serving.ts";

/** `row_to_json` and `array_to_json` are faster than `json_build_object` and `json_agg`, and add no spaces. */
const STATEMENTS: Record<string, string> = {
  post: `
    select '{"data":{"post":' || row_to_json(p) || '}}' from (
      select id, title, body, published, views,
        (select u from (select id, name, email from users where id = posts.author_id) u) as author
      from posts where id = $1
    ) p`,
  tree: `
    select '{"data":{"users":' || array_to_json(array(select u from (
      select id, name, array(select p from (
        select id, title, array(select c from (
          select id, body from comments where post_id = posts.id order by id limit 3
        ) c) as comments
        from (select id, title from posts where author_id = users.id order by id limit 5) posts
      ) p) as posts
      from users where id > $1 order by id limit 20
    ) u)) || '}}'`,
};

export default function run(job: Job): Promise<Record<string, number>> {
  const sql = postgres(job.url, { max: 10 });
  const { addr: { port } } = serve(async (request) => {
    const { query, variables } = await request.json();
    const [[text]] = await sql.unsafe(STATEMENTS[query], [variables.key], { prepare: true }).values();
    return new Response(text, { headers: { "content-type": "application/json" } });
  });
  return measure(job, { port, documents: { post: "post", tree: "tree" } });
}
