import assert from "node:assert/strict";
import { onEveryDatabase } from "../support/databases.ts";

onEveryDatabase("a URL's parameter that the server refuses is named", async (db) => {
  const url = new URL(db.url);
  url.searchParams.set("work_mem", "plenty");
  // PgBouncer refuses it in its own words.
  const message = db.target.label === "postgres" ? /"work_mem".*Correct that parameter/ : /work_mem/;
  await assert.rejects(db.connect({ url: url.href }), { name: "ConnectionError", message });
}, { only: "postgres" });
