import assert from "node:assert/strict";
import { sql } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";

onEveryDatabase("a COPY through the client is refused, and leaves its connection free", async ({ adapter }) => {
  await adapter.execute("CREATE TABLE stdin (n int); INSERT INTO stdin VALUES (1)");
  const refused = { name: "QueryError", message: /COPY.*createMany/ };
  for (
    const text of [
      "COPY (SELECT generate_series(1, 1000000)) TO STDOUT",
      "copy stdin (n) from /* a client */ stdin with (format csv)",
      "DELETE FROM stdin; COPY stdin TO STDOUT; SELECT 1",
      "COPY public.stdin (n) FROM stdin;\n2\n\\.\n",
    ]
  ) {
    await assert.rejects(adapter.execute(text), refused);
    await assert.rejects(adapter.transaction((tx) => tx.execute(sql.raw(text))), refused);
  }
  assert.deepEqual((await adapter.execute("SELECT n, 'COPY t TO STDOUT' AS copy FROM stdin")).rows, [
    { n: 1, copy: "COPY t TO STDOUT" },
  ]);
  // The server's own files are its own business.
  await assert.rejects(adapter.execute("COPY (SELECT n FROM stdin) TO 'relative.csv'"), { name: "DatabaseError" });
}, { only: "postgres", config: { poolSize: 1 } });
