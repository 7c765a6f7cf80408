/** PostgreSQL will not change the type of a column that a view reads, so those views are taken down and put back. */
import { MigrationError } from "../../errors/errors.ts";
import type { Run } from "../../sql/dialect.ts";
import { keyword, spell, value } from "../../sql/expressions.ts";
import { tableLabel } from "../../sql/table.ts";
import type { Fragment, TableName } from "../../sql/tree.ts";
import { oidOf } from "./introspection.ts";

export async function aroundViews(run: Run, table: TableName, column: string, change: Fragment[]): Promise<Fragment[]> {
  const views = await run(spell`
    WITH RECURSIVE readers (oid, depth) AS (
      SELECT r.ev_class, 1 FROM pg_depend d JOIN pg_rewrite r ON r.oid = d.objid AND d.classid = 'pg_rewrite'::regclass
        JOIN pg_attribute a ON a.attrelid = d.refobjid AND a.attnum = d.refobjsubid
        WHERE d.refobjid = ${oidOf(table)} AND a.attname = ${value(column)}
      UNION SELECT r.ev_class, depth + 1 FROM readers JOIN pg_depend d ON d.refobjid = readers.oid
        JOIN pg_rewrite r ON r.oid = d.objid AND d.classid = 'pg_rewrite'::regclass
        WHERE r.ev_class <> readers.oid AND depth < 100
    )
    SELECT name,
      relkind = 'v' AND NOT relhastriggers AND (SELECT count(*) FROM pg_rewrite WHERE ev_class = c.oid) = 1
        AND NOT EXISTS (SELECT FROM pg_default_acl WHERE defaclobjtype = 'r')
        AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND (attacl IS NOT NULL OR atthasdef)),
      to_json(ARRAY[
        format('CREATE VIEW %s%s AS%s', name, ' WITH (' || array_to_string(reloptions, ', ') || ')',
          rtrim(pg_get_viewdef(c.oid), ';')),
        format('ALTER VIEW %s OWNER TO %s', name, relowner::regrole)
      ] || ARRAY(
        SELECT format('GRANT %s ON %s TO %s%s', privilege_type, name,
          CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
          CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END)
        FROM aclexplode(relacl) WHERE grantee <> relowner
      ) || ARRAY(
        SELECT format('COMMENT ON %s IS %L',
          CASE objsubid WHEN 0 THEN 'VIEW ' || name ELSE format('COLUMN %s.%I', name, attname) END, description)
        FROM pg_description LEFT JOIN pg_attribute ON attrelid = objoid AND attnum = objsubid
        WHERE objoid = c.oid AND classoid = 'pg_class'::regclass
      ))
    FROM (SELECT oid, oid::regclass::text AS name, max(depth) AS depth FROM readers GROUP BY oid) v
    JOIN pg_class c ON c.oid = v.oid ORDER BY depth, name`) as [string, boolean, string][];
  const stuck = views.filter(([, plain]) => !plain).map(([name]) => name);
  if (stuck.length > 0) {
    throw new MigrationError(
      `The type of ${tableLabel(table)}.${column} cannot change under ${stuck.join(", ")}, which Rex could not put ` +
        `back exactly. Drop the view before this step, and create it again after it.`,
    );
  }
  return [
    ...views.map(([name]) => keyword(`DROP VIEW ${name}`)).reverse(),
    ...change,
    ...views.flatMap(([, , statements]) => (JSON.parse(statements) as string[]).map(keyword)),
  ];
}
