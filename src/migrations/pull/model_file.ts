import { snakeCase } from "../../model/naming.ts";
import { compileInline } from "../../sql/compiler.ts";
import type { Dialect } from "../../sql/dialect.ts";
import type { ColumnDescription, IndexDescription } from "../../sql/table.ts";
import type { ColumnType } from "../../sql/value_type.ts";
import { call, Code, importCode, sqlCode } from "../code.ts";
import { columnOptions } from "../column_code.ts";
import { parameterName } from "./names.ts";
import { type PulledModel, type PulledRelation, sameList } from "./plan.ts";

const NOT_STRINGS: Partial<Record<ColumnType, string>> = {
  integer: "number",
  float: "number",
  bigint: "bigint",
  boolean: "boolean",
  timestamp: "Date",
  json: "unknown",
  bytes: "Uint8Array",
};

export function fileNameOf({ name }: PulledModel): string {
  return `${snakeCase(name)}.ts`;
}

function typeCode({ type, array, nullable }: ColumnDescription): string {
  const value = (NOT_STRINGS[type] ?? "string") + (array ? "[]" : "");
  return nullable && value !== "unknown" ? `${value} | null` : value;
}

function usesSnakeCase({ properties }: PulledModel): boolean {
  const fitting = (name: (property: string) => string): number =>
    [...properties].filter(([column, property]) => name(property) === column).length;
  return fitting(snakeCase) > fitting(String);
}

/** The indexes that no relation brings with it. */
function ownIndexes({ table, impliedIndexes }: PulledModel): IndexDescription[] {
  return table.indexes.filter((index) =>
    index.where ||
    !impliedIndexes.some(({ columns, unique }) => sameList(columns, index.columns) && unique === index.unique)
  );
}

function columnMember(
  model: PulledModel,
  column: ColumnDescription,
  index: IndexDescription | undefined,
  dialect: Dialect,
): string {
  const property = model.properties.get(column.name)!;
  const { primaryKey } = model.table;
  const isKey = primaryKey.includes(column.name);
  const isSoleKey = isKey && primaryKey.length === 1;
  const options = columnOptions({ ...column, identity: column.identity && isSoleKey }, dialect);
  if (isSoleKey && column.identity && column.type === "integer") {
    Object.assign(options, { type: undefined, generated: undefined });
  }
  const decorator = call(isKey ? "@PrimaryKey" : "@Column", [{
    ...options,
    name: (usesSnakeCase(model) ? snakeCase(property) : property) === column.name ? undefined : column.name,
    unique: index?.unique || undefined,
    index: (index && !index.unique) || undefined,
  }], "  ");
  return `${decorator}\n  ${property}!: ${typeCode(column)};`;
}

function relationMember(
  { decorator, property, target: { name }, inverse, nullable, options = {} }: PulledRelation,
): string {
  const row = parameterName(name);
  const args = [new Code(`() => ${name}`), new Code(`(${row}) => ${row}.${inverse}`), options];
  const type = decorator.endsWith("Many") ? `${name}[]` : nullable ? `${name} | null` : name;
  return `${call(`@${decorator}`, args, "  ")}\n  ${property}!: ${type};`;
}

export function modelFile(model: PulledModel, dialect: Dialect): string {
  const { table, name, properties } = model;
  const indexes = ownIndexes(model);
  const onColumn = new Map(table.columns.map((column) => [
    column,
    indexes.find((index) => !index.where && sameList(index.columns, [column.name])),
  ]));
  const onModel = indexes.filter((index) => ![...onColumn.values()].includes(index)).map((index) => ({
    fields: index.columns.map((column) => properties.get(column)),
    unique: index.unique || undefined,
    where: index.where && sqlCode(compileInline(index.where, dialect)),
    name: index.name.startsWith("sqlite_") ? undefined : index.name,
  }));
  const checks = table.checks.map((check) => [check.name, sqlCode(compileInline(check.condition, dialect))]);
  const options = {
    tableName: table.name,
    schema: table.schema,
    naming: usesSnakeCase(model) ? "snake_case" : undefined,
    indexes: onModel.length > 0 ? onModel : undefined,
    checks: checks.length > 0 ? Object.fromEntries(checks) : undefined,
  };
  // The order of the key's properties is the order of its columns.
  const keyColumns = table.primaryKey.map((key) => table.columns.find((column) => column.name === key)!);
  const columns = table.columns.map((column) => table.primaryKey.includes(column.name) ? keyColumns.shift()! : column);
  const relations = model.relations.toSorted((a, b) =>
    Number(a.decorator.endsWith("Many")) - Number(b.decorator.endsWith("Many"))
  );
  const members = [
    ...columns.map((column) => columnMember(model, column, onColumn.get(column), dialect)),
    ...relations.map(relationMember),
  ];
  const body = `${call("@Model", [options])}\nexport class ${name} extends BaseModel {\n${members.join("\n\n")}\n}\n`;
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
  return `${imports.join("\n")}\n\n${body}`;
}
