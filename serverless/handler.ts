/** The task board on AWS Lambda. The database is `DATABASE_URL`, and `lambda:build` adds the migrations. */
import { createLambdaHandlers } from "@rex/orm/lambda";
import { options } from "../examples/task_board/options.ts";

// Each instance would otherwise make up a secret of its own, and refuse the others' tokens.
if (!Deno.env.get("DEMO_JWT_SECRET")) throw new Error("Set DEMO_JWT_SECRET, to 32 random characters or more.");

export const { graphqlHandler, realtimeHandler, relayHandler, migrateHandler } = createLambdaHandlers(options);
