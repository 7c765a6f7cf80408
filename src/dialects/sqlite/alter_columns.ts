/** Adds, changes and drops columns, and the primary key. */
import { quoted } from "../../errors/hints.ts";
import { compileInline } from "../../sql/compiler.ts";
import { sameForm } from "../../sql/conversion.ts";
import { checkDefinition, columnDefinition, columnType, defaultClause, enumCheck, sortKey } from "../../sql/ddl.ts";
import type { Run } from "../../sql/dialect.ts";
import { column, identifier, keyword, spell, value } from "../../sql/expressions.ts";
import { doubleQuote, inlined } from "../../sql/standard_spelling.ts";
import type { ColumnDescription } from "../../sql/table.ts";
import type { Expr, Fragment } from "../../sql/tree.ts";
import { typeOf } from "../../sql/value_type.ts";
import { canonicalType } from "./canonical.ts";
import { dialect } from "./dialect.ts";
import { instantIn } from "./introspection.ts";
import { rebuild, refusal, type Stored, type StoredIndex } from "./rebuild.ts";
import { edited, normalized, parseIndex, sameName, sameNames, textOf, usesColumn } from "./stored_sql.ts";
import { type Clause, columnsIn, findWord, type TableText } from "./table_text.ts";

function allowedType(text: TableText, description: ColumnDescription): string {
  const type = columnType(description, dialect);
  if (!text.strict || /^(INT|INTEGER|REAL|TEXT|BLOB|ANY)$/i.test(type)) return type;
  throw refusal(
    text.name,
    `a STRICT table has no type ${type}. Give ${
      quoted(description.name)
    } the type integer, float, text or bytes, or say ` +
      `how it is stored, such as native: { sqlite: "TEXT" }`,
  );
}

function enumChecks(text: TableText, description: ColumnDescription): string[] {
  return enumCheck(text.name, description, dialect).map((check) => checkDefinition(check, dialect));
}

function checkCanNumber(text: TableText, name: string): void {
  if (!text.hasRowid) {
    throw refusal(text.name, `a table WITHOUT ROWID cannot generate ${quoted(name)}. Give it values yourself`);
  }
  if (text.all("primary").some((key) => !sameNames(columnsIn(key), [name]))) {
    throw refusal(text.name, `a generated column must be the whole primary key. Make ${quoted(name)} the key first`);
  }
}

export async function addColumn(run: Run, stored: Stored, added: ColumnDescription, fill?: Expr): Promise<Fragment[]> {
  const { text } = stored;
  allowedType(text, added);
  if (added.identity) checkCanNumber(text, added.name);
  const definition = [columnDefinition(added, dialect), ...enumChecks(text, added)].join(" ");
  if (!fill && !added.identity && !added.computed && (added.default?.kind ?? "value") === "value") {
    return [spell`ALTER TABLE ${identifier(text.name)} ADD COLUMN ${keyword(definition)}`];
  }
  const source = fill && { column: added.name, value: fill };
  return await rebuild(run, stored, { text: text.withColumn(definition), source });
}

function required(text: TableText, columns: readonly string[]): TableText {
  return columns.reduce((result, name) => {
    const isRequired = result.all("null", name).some((clause) => findWord(clause, "not") === 0);
    return isRequired ? result : result.withClause(name, "null", "NOT NULL");
  }, text);
}

/** Its columns stay NOT NULL, as on other databases. */
function withoutKey(text: TableText): TableText {
  const keys = text.all("primary");
  return required(text.without(keys), keys.flatMap(columnsIn));
}

export function setPrimaryKey(run: Run, stored: Stored, columns: readonly string[]): Promise<Fragment[]> {
  let text = required(withoutKey(stored.text), columns);
  if (columns.length > 0) text = text.withConstraint(`PRIMARY KEY (${columns.map(doubleQuote).join(", ")})`);
  // A key declared INTEGER would number itself.
  return rebuild(run, stored, { text: text.rowidColumn ? text.withType(text.rowidColumn, "INT") : text });
}

/** SQLite's own DROP COLUMN comes last, since it refuses to break a view, a trigger or a computed column. */
export async function dropColumn(run: Run, stored: Stored, name: string): Promise<Fragment[]> {
  const isInTheWay = (text: TableText, clause: Clause): boolean => {
    const isOwn = clause.column !== undefined && sameName(clause.column, name);
    if (clause.kind === "check") return !isOwn && usesColumn(text.expression(clause), name);
    const isKey = clause.kind === "primary" || clause.kind === "unique" || (clause.kind === "foreign" && !isOwn);
    return isKey && columnsIn(clause).some((item) => sameName(item, name));
  };
  let { text } = stored;
  if (text.all("primary").some((key) => isInTheWay(text, key))) text = withoutKey(text);
  text = text.without(text.clauses.filter((clause) => isInTheWay(text, clause)));
  const dropped = stored.indexes.filter(({ sql }) => {
    const { keys, where } = parseIndex(sql);
    return [...keys, where].some((piece) => piece && usesColumn(piece.text, name));
  });
  return [
    ...text.sql === stored.text.sql
      ? dropped.map((index) => spell`DROP INDEX ${identifier(index.name)}`)
      : await rebuild(run, stored, { text, indexes: stored.indexes.filter((index) => !dropped.includes(index)) }),
    spell`ALTER TABLE ${identifier(text.name)} DROP COLUMN ${column(name)}`,
  ];
}

function withIdentity(text: TableText, { name, identity }: ColumnDescription): TableText {
  const [key] = text.all("primary");
  if (!identity) {
    const counter = key && text.counterIn(key);
    return counter ? text.edit({ ...counter, text: "" }) : text;
  }
  checkCanNumber(text, name);
  const conflict = key && findWord(key, "on") >= 0 ? ` ${textOf(text.sql, key.parts.slice(findWord(key, "on")))}` : "";
  return text.without(text.all("primary")).withClause(name, "primary", `PRIMARY KEY${conflict} AUTOINCREMENT`);
}

/** Only the clauses that change are written again, so the rest keep their spelling and what Rex does not know. */
function redefined(text: TableText, from: ColumnDescription, to: ColumnDescription, retyped: boolean): TableText {
  const { name } = from;
  const renumbered = !from.identity !== !to.identity;
  if (columnType(from, dialect) !== columnType(to, dialect)) {
    text = text.withType(name, allowedType(text, to));
  }
  if (renumbered || from.nullable !== to.nullable || !from.computed !== !to.computed) {
    text = to.nullable || to.computed ? text.withClause(name, "null", undefined) : required(text, [name]);
  }
  if (renumbered) text = withIdentity(text, to);
  const [before, after] = [from, to].map(({ computed }) => computed && compileInline(computed, dialect));
  if (normalized(before ?? "") !== normalized(after ?? "")) {
    text = text.withClause(name, "computed", after && `GENERATED ALWAYS AS (${after}) STORED`);
  }
  const initial = defaultClause(to, dialect);
  if (retyped || initial !== defaultClause(from, dialect)) {
    text = text.withClause(name, "default", initial && `DEFAULT ${initial}`);
  }
  if (enumChecks(text, from).join() === enumChecks(text, to).join()) return text;
  const old = from.enumCheck === undefined ? undefined : text.checks.get(from.enumCheck);
  return enumChecks(text, to).reduce((result, check) => result.withConstraint(check), text.without(old ? [old] : []));
}

function conversion(table: string, from: ColumnDescription, to: ColumnDescription): Expr {
  const stored = column(from.name);
  // JSON is kept as text, and parsing it would round a long number.
  const isText = (side: ColumnDescription): boolean => side.type === "json" || sameForm(side, { type: "text" });
  const isWhole = ({ type }: ColumnDescription): boolean => type === "integer" || type === "bigint";
  if ((sameForm(from, to) && to.type !== "decimal") || [from, to].every(isText) || [from, to].every(isWhole)) {
    return stored;
  }
  const types = [from, to].map((side) => ({ ...typeOf(side), native: undefined, conversion: undefined }));
  return spell`rex_convert(${stored}, ${inlined(value(JSON.stringify([`${table}.${from.name}`, ...types])))})`;
}

function isInstant({ type, array }: ColumnDescription): boolean {
  return type === "timestamp" && !array;
}

/** An index that is not unique holds a timestamp as the instant by which queries compare it. */
function following(index: StoredIndex, to: ColumnDescription): StoredIndex {
  if (/^CREATE UNIQUE/i.test(index.sql)) return index;
  const plain = doubleQuote(to.name);
  const text = isInstant(to) ? compileInline(sortKey(to), dialect) : plain;
  const keys = parseIndex(index.sql).keys
    .filter((key) => sameName(key.text, plain) || sameName(instantIn(key.text) ?? "", to.name));
  return { ...index, sql: edited(index.sql, keys.map((key) => ({ ...key, text }))) };
}

export async function alterColumn(
  run: Run,
  stored: Stored,
  from: ColumnDescription,
  to: ColumnDescription,
): Promise<Fragment[]> {
  const retyped = canonicalType(from) !== canonicalType(to);
  const text = redefined(stored.text, from, to, retyped);
  if (text.sql === stored.text.sql) return [];
  if (!retyped) return await rebuild(run, stored, { text });
  return await rebuild(run, stored, {
    text,
    indexes: stored.indexes.map((index) => isInstant(from) === isInstant(to) ? index : following(index, to)),
    source: { column: from.name, value: conversion(text.name, from, to) },
  });
}
