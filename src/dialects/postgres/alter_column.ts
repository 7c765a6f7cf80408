/** Changes a column in place, one aspect at a time. */
import { sameForm } from "../../sql/conversion.ts";
import { checkDefinition, columnType, defaultClause, enumCheck } from "../../sql/ddl.ts";
import type { Run } from "../../sql/dialect.ts";
import { column, identifier, keyword, spell, tableRef, value } from "../../sql/expressions.ts";
import { inlined } from "../../sql/standard_spelling.ts";
import { type ColumnDescription, generatedName, sameList, type TableDescription } from "../../sql/table.ts";
import type { Expr, Fragment, TableName } from "../../sql/tree.ts";
import { isNumeric, isTextual } from "../../sql/value_type.ts";
import { ddl } from "./ddl.ts";
import { aroundViews } from "./dependent_views.ts";
import { dialect } from "./dialect.ts";
import { oidOf } from "./introspection.ts";

export function alterTable(table: TableName, action: Expr): Fragment {
  return spell`ALTER TABLE ${tableRef(table)} ${action}`;
}

/** Online, the constraint holds for new rows at once, and the old ones are checked under a lock that lets writes by. */
export function addConstraint(table: TableName, name: string, definition: string, online?: boolean): Fragment[] {
  if (!online) return [alterTable(table, spell`ADD ${keyword(definition)}`)];
  return [
    alterTable(table, spell`DROP CONSTRAINT IF EXISTS ${identifier(name)}, ADD ${keyword(definition)} NOT VALID`),
    alterTable(table, spell`VALIDATE CONSTRAINT ${identifier(name)}`),
  ];
}

export function changesType(from: ColumnDescription, to: ColumnDescription): boolean {
  return columnType(from, dialect) !== columnType(to, dialect);
}

export function changesChoices(from: ColumnDescription, to: ColumnDescription): boolean {
  return !from.enumCheck || to.type !== "enum" || changesType(from, to) || !sameList(from.values!, to.values!);
}

/** A cast to a type with a length would cut the value, and one between kinds of time would use the session's zone. */
function converted(from: ColumnDescription, to: ColumnDescription, old: Expr = column(from.name)): Expr | undefined {
  const type = keyword(columnType(to, dialect));
  const [wasZoned, isZoned] = [from, to].map((item) => /^timestamp(tz|.* with )/i.test(columnType(item, dialect)));
  if (wasZoned !== isZoned && !to.array && [from, to].every((item) => /^(date|timestamp)$/.test(item.type))) {
    return spell`${old}${keyword(wasZoned ? "" : "::timestamp")} AT TIME ZONE 'UTC'`;
  }
  if (sameForm(from, to) && !from.native && !to.native) return undefined;
  const isFlag = [from.type, to.type].sort().join() === "boolean,integer";
  if (isFlag || (isNumeric(from) && from.type !== "float" && isNumeric(to))) return spell`${old}::${type}`;
  // As text, a float keeps all of its digits.
  const text = spell`${old}::text${keyword(from.array ? "[]" : "")}`;
  if (/^(varchar|(bp)?char|character)\b/i.test(columnType(to, dialect))) return text;
  return from.type === "float" && isNumeric(to) ? spell`${text}::numeric` : spell`${text}::${type}`;
}

/** A value survives if it is printed the same afterwards, or if it comes back the same from the new type. */
export function lossy(from: ColumnDescription, to: ColumnDescription): Expr | undefined {
  if (!(from.native?.postgres ?? to.native?.postgres) || !changesType(from, to) || to.type === "json") return undefined;
  const cast = (a: ColumnDescription, b: ColumnDescription, item: Expr): Expr =>
    spell`((${converted(a, b, item) ?? item})::${keyword(columnType(b, dialect))})`;
  const old = column(from.name);
  const changed = cast(from, to, old);
  // A number may gain zeros, and not every type has an equality, or one that minds case.
  const isNumber = from.type === "decimal" || (isTextual(from) && isNumeric(to));
  const form = keyword(isNumber ? `::text::numeric${from.array ? "[]" : ""}` : `::text COLLATE "C"`);
  return spell`concat(${changed}) COLLATE "C" <> concat(${old}) AND ${cast(to, from, changed)}${form} <> ${old}${form}`;
}

async function typeChange(
  run: Run,
  table: TableName,
  from: ColumnDescription,
  to: ColumnDescription,
): Promise<Fragment[]> {
  const [[collation, serial] = []] = await run(spell`
    SELECT CASE WHEN a.attcollation <> t.typcollation THEN (SELECT format('%s.%I', collnamespace::regnamespace, collname)
        FROM pg_collation WHERE oid = a.attcollation) END,
      CASE a.attidentity WHEN '' THEN pg_get_serial_sequence(a.attrelid::regclass::text, a.attname) END
    FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
    WHERE a.attrelid = ${oidOf(table)} AND a.attname = ${value(from.name)}`);
  const [type, using] = [columnType(to, dialect), converted(from, to)];
  const kept = keyword(type + (collation && sameForm(from, to) ? ` COLLATE ${collation}` : ""));
  return await aroundViews(run, table, from.name, [
    alterTable(table, spell`ALTER COLUMN ${column(to.name)} TYPE ${kept}${using ? spell` USING ${using}` : spell``}`),
    ...serial && to.identity ? [keyword(`ALTER SEQUENCE ${serial} AS ${type}`)] : [],
  ]);
}

/** A native enum can only gain values. */
function newLabels(from: ColumnDescription, to: ColumnDescription): Fragment[] {
  const type = to.native?.postgres?.replace(/\[\]$/, "");
  if (!type || !from.values || to.type !== "enum" || changesType(from, to)) return [];
  return to.values!.filter((label) => !from.values!.includes(label))
    .map((label) => spell`ALTER TYPE ${keyword(type)} ADD VALUE IF NOT EXISTS ${inlined(value(label))}`);
}

export async function alterColumn(
  run: Run,
  table: TableDescription,
  from: ColumnDescription,
  to: ColumnDescription,
  online?: boolean,
): Promise<Fragment[]> {
  const name = column(to.name);
  const statements = newLabels(from, to);
  const set = (action: string): number =>
    statements.push(alterTable(table, spell`ALTER COLUMN ${name} ${keyword(action)}`));
  const drop = (constraint: string): number =>
    statements.push(alterTable(table, spell`DROP CONSTRAINT IF EXISTS ${identifier(constraint)}`));
  const [retyped, before, after] = [changesType(from, to), defaultClause(from, dialect), defaultClause(to, dialect)];
  const [check] = enumCheck(table.name, to, dialect);
  const swapsCheck = changesChoices(from, to) || online;

  // Online, the old check is swapped for the new one in one statement, so that no row slips between them.
  if (from.enumCheck && swapsCheck && !(online && !retyped && check?.name === from.enumCheck)) drop(from.enumCheck);
  if (from.computed && !to.computed) set("DROP EXPRESSION");
  if (from.identity && !to.identity) set("DROP IDENTITY IF EXISTS");
  if (from.identity ? !to.identity : before && (retyped || !after)) set("DROP DEFAULT");
  if (retyped) statements.push(...await typeChange(run, table, from, to));
  if (after && (retyped || after !== before)) set(`SET DEFAULT ${after}`);
  if (!from.nullable && to.nullable) set("DROP NOT NULL");
  if (from.nullable && !to.nullable) {
    // With a validated check to go by, SET NOT NULL needs no scan.
    const proof = { name: generatedName(table.name, to.name, "not_null_proof"), condition: spell`${name} IS NOT NULL` };
    if (online) statements.push(...addConstraint(table, proof.name, checkDefinition(proof, dialect), true));
    set("SET NOT NULL");
    if (online) drop(proof.name);
  }
  if (!from.identity && to.identity) {
    set(`ADD ${ddl.identity}`);
    const sequence = inlined(spell`pg_get_serial_sequence(${oidOf(table)}::text, ${value(to.name)})`);
    statements.push(spell`SELECT setval(${sequence}, GREATEST(MAX(${name}), 0) + 1, false) FROM ${tableRef(table)}`);
  }
  if (check && swapsCheck) {
    statements.push(...addConstraint(table, check.name, checkDefinition(check, dialect), online));
  }
  return statements;
}
