/** Default privileges may give away whatever Rex creates. */
import type { Run } from "../../sql/dialect.ts";
import { identifier, spell, tableRef } from "../../sql/expressions.ts";
import type { Expr, TableName } from "../../sql/tree.ts";
import { oidOf } from "./introspection.ts";

/** `rights` selects the object's access list and its owner. */
export async function revoke(run: Run, object: Expr, rights: Expr): Promise<void> {
  await run(spell`REVOKE ALL ON ${object} FROM PUBLIC`);
  const roles = await run(spell`SELECT DISTINCT rolname FROM (${rights}) o (acl, owner), aclexplode(acl)
    JOIN pg_roles r ON r.oid = grantee WHERE grantee <> owner`);
  for (const [role] of roles) await run(spell`REVOKE ALL ON ${object} FROM ${identifier(role as string)}`);
}

export async function seal(run: Run, table: TableName): Promise<void> {
  await revoke(
    run,
    spell`TABLE ${tableRef(table)}`,
    spell`SELECT relacl, relowner FROM pg_class WHERE oid = ${oidOf(table)}`,
  );
  // With no policy, a later grant on all tables, or pg_read_all_data, shows it empty.
  await run(spell`ALTER TABLE ${tableRef(table)} ENABLE ROW LEVEL SECURITY`);
}
