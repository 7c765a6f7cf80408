import type { Attachment } from "../../sql/catalog.ts";
import type { Run } from "../../sql/dialect.ts";
import { keyword } from "../../sql/expressions.ts";
import { instantIn } from "./introspection.ts";
import { SEARCH_OBJECTS } from "./search_index.ts";
import { parseIndex, usesColumn } from "./stored_sql.ts";

/** A trigger may spell its table in another case than it was declared in. */
const QUERY = keyword(`SELECT s.type, s.name, t.name, s.sql,
    CASE s.type WHEN 'index' THEN (SELECT json_group_array(name ORDER BY seqno) FROM pragma_index_info(s.name)) END,
    CASE s.type WHEN 'index' THEN (SELECT json_group_array(name) FROM pragma_table_xinfo(t.name)) END
  FROM sqlite_schema s JOIN sqlite_schema t ON t.name = s.tbl_name COLLATE NOCASE AND t.type IN ('table', 'view')
  WHERE s.type <> 'table' AND s.sql IS NOT NULL AND s.name NOT GLOB 'rex_capture_*'
    AND s.name NOT GLOB ${SEARCH_OBJECTS} ORDER BY 1, 2`);

export async function attachments(run: Run): Promise<Attachment[]> {
  const rows = await run(QUERY) as [Attachment["kind"], ...string[]][];
  return rows.flatMap(([kind, name, on, sql, indexed, all]): Attachment[] => {
    const table = { name: on };
    if (kind !== "index") return [{ kind, name, table, text: sql, followsRenames: true }];
    const { keys, where } = parseIndex(sql);
    if ((JSON.parse(indexed) as (string | null)[]).every((column, i) => column ?? instantIn(keys[i].text))) return [];
    const columns = (JSON.parse(all) as string[]).filter((column) =>
      [...keys, where].some((piece) => piece && usesColumn(piece.text, column))
    );
    return [{ kind, name, table, text: "", columns }];
  });
}
