import type { Attachment } from "../../sql/catalog.ts";
import type { Run } from "../../sql/dialect.ts";
import { keyword } from "../../sql/expressions.ts";

/** The columns in an index's expressions are known only as its dependencies. */
const QUERY = keyword(String.raw`
  SELECT kind, name, NULLIF(n.nspname, current_schema()), c.relname, COALESCE(text, ''), columns FROM (
    SELECT 'view' AS kind, relname AS name, oid AS owner, NULL::json AS columns,
        CASE WHEN relnamespace::regnamespace::text !~ '^(pg_|information_schema$)' THEN pg_get_viewdef(oid) END AS text
      FROM pg_class WHERE relkind IN ('v', 'm')
    UNION ALL SELECT 'trigger', tgname, tgrelid, NULL,
        prosrc || ' ' || regexp_replace(encode(tgargs, 'escape'), '.000', ' ', 'g')
      FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid WHERE NOT tgisinternal AND proname <> 'rex_capture'
    UNION ALL SELECT 'index', ic.relname, indrelid,
        (SELECT json_agg(attname) FROM pg_attribute WHERE attrelid = indrelid AND (attnum = ANY (indkey) OR attnum IN (
          SELECT refobjsubid FROM pg_depend
          WHERE classid = 'pg_class'::regclass AND objid = indexrelid AND refobjid = indrelid))), NULL
      FROM pg_index JOIN pg_class ic ON ic.oid = indexrelid JOIN pg_am am ON am.oid = ic.relam
      WHERE indexprs IS NOT NULL OR amname <> 'btree' OR indnatts > indnkeyatts
  ) found JOIN pg_class c ON c.oid = owner JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE n.nspname !~ '^(pg_|information_schema$)' AND NOT c.relispartition ORDER BY 1, 2`);

export async function attachments(run: Run): Promise<Attachment[]> {
  const rows = await run(QUERY) as [Attachment["kind"], string, string | null, string, string, string | null][];
  return rows.map(([kind, name, schema, table, text, columns]) => ({
    kind,
    name,
    table: { schema: schema ?? undefined, name: table },
    text,
    columns: JSON.parse(columns ?? "[]"),
    followsRenames: kind === "view",
  }));
}
