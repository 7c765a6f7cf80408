import { snakeCase, upperFirst } from "../../model/naming.ts";
import { columnDefinitionOf, indexDefinitionOf } from "../../sql/definitions.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { portableSql } from "../../sql/portable_sql.ts";
import { type ColumnDescription, type IndexDescription, indexName, sameList } from "../../sql/table.ts";
import type { ColumnType } from "../../sql/value_type.ts";
import { call, Code, importCode, stringLiteral, WIDTH } from "../code.ts";
import { isDeclarable } from "./declarable.ts";
import { parameterName } from "./names.ts";
import type { PulledModel, PulledRelation } from "./plan.ts";

const NOT_STRINGS: Partial<Record<ColumnType, string>> = {
  integer: "number",
  float: "number",
  bigint: "bigint",
  boolean: "boolean",
  timestamp: "Date",
  json: "unknown",
  bytes: "Uint8Array",
  vector: "number[]",
};

export function fileNameOf({ name }: PulledModel): string {
  // A name like a test's would not be loaded, and Windows keeps some names for devices.
  return `${snakeCase(name).replace(/(^|_)test$|^(con|prn|aux|nul|com\d|lpt\d)$/, "$&_model")}.ts`;
}

/** The members of a union, each on its own line where they do not fit on one. */
function unionCode(head: string, members: readonly string[]): string {
  const flat = `${head} ${members.join(" | ")};`;
  if (flat.length <= WIDTH) return flat;
  const indent = /^ */.exec(head)![0];
  if (members.length === 1) return `${head}\n${indent}  ${members[0]};`;
  return `${head}${members.map((member) => `\n${indent}  | ${member}`).join("")};`;
}

/** `alias` names the choices of a list, where they are too long to stand in brackets. */
function propertyCode(
  property: string,
  { type, array, nullable, values }: ColumnDescription,
  alias: (choices: string[]) => string,
): string {
  const head = `  ${property}!:`;
  const choices = values?.map(stringLiteral) ?? [NOT_STRINGS[type] ?? "string"];
  const orNull = nullable && (array || type !== "json") ? ["null"] : [];
  if (!array) return unionCode(head, [...choices, ...orNull]);
  const item = choices.length === 1 ? choices[0] : `(${choices.join(" | ")})`;
  const fits = choices.length === 1 || `${head} ${item}[] | null;`.length <= WIDTH;
  return unionCode(head, [`${fits ? item : alias(choices)}[]`, ...orNull]);
}

function usesSnakeCase({ properties }: PulledModel): boolean {
  const fitting = (name: (property: string) => string): number =>
    [...properties].filter(([column, property]) => name(property) === column).length;
  return fitting(snakeCase) > fitting(String);
}

/** The indexes that no relation brings with it. */
function ownIndexes({ table, impliedIndexes }: PulledModel): IndexDescription[] {
  return table.indexes.filter((index) => !index.search).filter((index) =>
    index.where ||
    !impliedIndexes.some(({ columns, unique }) => sameList(columns, index.columns) && unique === index.unique)
  );
}

function columnMember(
  model: PulledModel,
  column: ColumnDescription,
  index: IndexDescription | undefined,
  alias: (choices: string[]) => string,
  dialect: Dialect,
): string {
  const property = model.properties.get(column.name)!;
  const { primaryKey } = model.table;
  const isKey = primaryKey.includes(column.name);
  const isSoleKey = isKey && primaryKey.length === 1;
  const options = { ...columnDefinitionOf(column, dialect) };
  // A lone uuid key would otherwise be given a random value, even one that must match another table's.
  const isForeign = model.table.foreignKeys.some((key) => key.columns.includes(column.name));
  if (isSoleKey && isForeign && column.type === "uuid" && !column.default) options.generated = false;
  if (isSoleKey && column.identity && column.type === "integer" && !column.native) {
    Object.assign(options, { type: undefined, generated: undefined });
  }
  const decorator = call(isKey ? "@PrimaryKey" : "@Column", [{
    ...options,
    name: (usesSnakeCase(model) ? snakeCase(property) : property) === column.name ? undefined : column.name,
    unique: index?.unique || undefined,
    index: (index && !index.unique) || undefined,
  }], "  ");
  return `${decorator}\n${propertyCode(property, column, alias)}`;
}

function relationMember(
  { decorator, property, target: { name }, inverse, nullable, options = {} }: PulledRelation,
): string {
  const row = name.length * 2 + inverse.length > WIDTH - 12 ? "row" : parameterName(name);
  const args = [new Code(`() => ${name}`), new Code(`(${row}) => ${row}.${inverse}`), options];
  const type = decorator.endsWith("Many") ? [`${name}[]`] : nullable ? [name, "null"] : [name];
  return `${call(`@${decorator}`, args, "  ")}\n${unionCode(`  ${property}!:`, type)}`;
}

export function modelFile(model: PulledModel, dialect: Dialect): string {
  const { table, name, properties } = model;
  const indexes = ownIndexes(model);
  // On a column, an index gets Rex's name for it, which another may have.
  const hasRival = (index: IndexDescription): boolean =>
    indexes.some((other) => other !== index && other.name === indexName(table.name, index));
  const onColumn = new Map(table.columns.map((column) => [
    column,
    indexes.find((index) =>
      !index.where && sameList(index.columns, [column.name]) && !hasRival(index) &&
      (column.type !== "vector" || index.unique)
    ),
  ]));
  const onModel = indexes.filter((index) => ![...onColumn.values()].includes(index)).map((index) => ({
    fields: index.columns.map((column) => properties.get(column)),
    unique: index.unique || undefined,
    where: index.where && portableSql(index.where, dialect),
    nearest: index.nearest,
    name: isDeclarable(index.name) ? indexDefinitionOf(table.name, index, dialect).name : undefined,
  }));
  const checks = table.checks.map((check) => [check.name, portableSql(check.condition, dialect)]);
  const searched = table.primaryKey.length > 0 ? table.indexes.find((index) => index.search) : undefined;
  const options = {
    tableName: table.name,
    schema: table.schema,
    view: table.view && true,
    naming: usesSnakeCase(model) ? "snake_case" : undefined,
    indexes: onModel.length > 0 ? onModel : undefined,
    // The weights are not in the database.
    search: searched &&
      { fields: Object.fromEntries(searched.columns.map((column) => [properties.get(column), 1])), ...searched.search },
    checks: checks.length > 0 ? Object.fromEntries(checks) : undefined,
  };
  // The order of the key's properties is the order of its columns.
  const keyColumns = table.primaryKey.map((key) => table.columns.find((column) => column.name === key)!);
  const columns = table.columns.map((column) => table.primaryKey.includes(column.name) ? keyColumns.shift()! : column);
  const relations = model.relations.toSorted((a, b) =>
    Number(a.decorator.endsWith("Many")) - Number(b.decorator.endsWith("Many"))
  );
  const aliases: string[] = [];
  const aliasFor = (column: ColumnDescription) => (choices: string[]): string => {
    let alias = `${name}${upperFirst(properties.get(column.name)!)}`;
    while (relations.some(({ target }) => target.name === alias)) alias += "Choice";
    aliases.push(`${unionCode(`export type ${alias} =`, choices)}\n\n`);
    return alias;
  };
  const members = [
    ...columns.map((column) => columnMember(model, column, onColumn.get(column), aliasFor(column), dialect)),
    ...relations.map(relationMember),
  ];
  const head = `export class ${name} extends BaseModel {`;
  const opening = head.length > WIDTH ? head.replace(" extends ", "\n  extends ") : head;
  const body = `${call("@Model", [options])}\n${opening}\n${members.join("\n\n")}\n}\n`;
  const used = [
    "BaseModel",
    "Model",
    ...members.map((member) => /\w+/.exec(member)![0]),
    ...body.includes("sql`") ? ["sql"] : [],
  ];
  const others = [...new Set(relations.map(({ target }) => target))].filter((target) => target !== model)
    .sort((a, b) => fileNameOf(a) < fileNameOf(b) ? -1 : 1);
  const imports = [
    importCode(used, "@rex/orm"),
    ...others.map((other) => importCode([other.name], `./${fileNameOf(other)}`)),
  ];
  return `${imports.join("\n")}\n\n${aliases.join("")}${body}`;
}
