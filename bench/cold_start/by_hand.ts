import { buildSchema, graphql } from "npm:graphql@^17.1.0";
import postgres from "npm:postgres@^4.3.0";

const sql = postgres(Deno.env.get("DATABASE_URL")!, { max: 1 });
const schema = buildSchema("type Note { id: Int!, text: String! } type Query { listNotes: [Note!]! }");
const rootValue = { listNotes: () => sql`SELECT id, text FROM notes ORDER BY id LIMIT 100` };

export async function graphqlHandler({ body }: { body: string }) {
  const result = await graphql({ schema, rootValue, source: JSON.parse(body).query });
  return { statusCode: 200, headers: { "content-type": "application/json" }, body: JSON.stringify(result) };
}
