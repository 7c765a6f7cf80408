/** MODIFY replaces all of a column, so its new definition has to repeat what Rex does not describe. */
import { columnDefinition } from "../../sql/ddl.ts";
import type { ColumnDescription } from "../../sql/table.ts";
import type { AlteredTable } from "./altered_table.ts";
import { storedType } from "./column_types.ts";
import { clauseOf, named, type ShownColumn } from "./shown_table.ts";
import { quote } from "./spelling.ts";

const HOLDS_TEXT = /^((var)?char|\w*text|enum|set)\b/i;
const HOLDS_INSTANT = /^(datetime|timestamp)\b(?:\s*\((\d)\))?/i;

export function isJsonColumn(column: ShownColumn): boolean {
  return clauseOf(column, "CHECK") === `CHECK (json_valid(${quote(column.name)}))`;
}

/** A collation's name begins with its character set's. */
function collating(collation: string): string {
  return `CHARACTER SET ${collation.split("_")[0]} COLLATE ${collation}`;
}

function collationClauses({ server, shown, table }: AlteredTable, to: ColumnDescription, old?: ShownColumn): string[] {
  // Only Rex's collation tells a uuid from other text.
  const becomesUuid = to.type === "uuid" && !to.native?.mysql && named(table.columns, to.name)?.type !== "uuid";
  if (old && HOLDS_TEXT.test(old.type) && !isJsonColumn(old) && !becomesUuid) {
    return old.clauses.filter((clause) => /^(CHARACTER|COLLATE) /.test(clause));
  }
  return shown.collation === server.collation ? [] : [collating(server.collation)];
}

function keptClauses(old: ShownColumn, type: string, keepCheck: boolean): string[] {
  const instant = HOLDS_INSTANT.exec(type);
  return old.clauses.flatMap((clause) => {
    // Its digits have to be the column's.
    if (clause.startsWith("ON ")) return instant ? `ON UPDATE CURRENT_TIMESTAMP(${instant[2] ?? 0})` : [];
    if (clause.startsWith("CHECK ")) return keepCheck && !isJsonColumn(old) ? clause : [];
    return /^(INVISIBLE|WITH|COMMENT|\/\*!)/.test(clause) ? clause : [];
  });
}

interface Overrides {
  readonly collation?: string;
  /** Whether the column keeps a check that is part of its definition, as it can be on MariaDB. */
  readonly keepCheck?: boolean;
}

/** The definition of a new column, or of one that the table has under this name. */
export function definitionOf(
  altered: AlteredTable,
  to: ColumnDescription,
  { collation, keepCheck = true }: Overrides = {},
): string {
  const before = named(altered.table.columns, to.name);
  const old = before && named(altered.stored?.columns ?? [], to.name);
  const type = storedType(to);
  const needsCollation = HOLDS_TEXT.test(type) && !/\b(character set|charset|collate)\s+\w+[^']*$/i.test(type);
  const collations = !needsCollation ? [] : collation ? [collating(collation)] : collationClauses(altered, to, old);
  // There are several ways to say "now", which differ in their time zone.
  const staysNow = before?.default?.kind === "now" && to.default?.kind === "now" && storedType(before) === type;
  const now = staysNow ? clauseOf(old, "DEFAULT") : undefined;
  const own = columnDefinition(
    { ...to, native: { mysql: [type, ...collations].join(" ") }, default: now ? undefined : to.default },
    altered.dialect,
  );
  return [
    to.computed && clauseOf(old, "VIRTUAL") ? own.replace(/STORED$/, "VIRTUAL") : own,
    // An older server makes a timestamp NOT NULL unless it is told otherwise.
    ...to.nullable && !to.computed && /^timestamp/i.test(type) ? ["NULL"] : [],
    ...now ? [now] : [],
    ...old ? keptClauses(old, type, keepCheck) : [],
  ].join(" ");
}

/** Takes away the check that is part of a column's definition. */
export function withoutOwnCheck(altered: AlteredTable, name: string): string {
  return `MODIFY ${definitionOf(altered, named(altered.table.columns, name)!, { keepCheck: false })}`;
}
