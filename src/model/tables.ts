/** From models to the tables that hold them. */
import { ModelError } from "../errors/errors.ts";
import { checkOptions } from "../errors/hints.ts";
import { allOf, column, isNull, spell, value } from "../sql/expressions.ts";
import { accept, explaining } from "../sql/forms.ts";
import { Sql } from "../sql/sql.ts";
import { type IndexDescription, type TableDescription, tableLabel } from "../sql/table.ts";
import { checkIndexed, describeCheck, describeForeignKey, describeIndex } from "../sql/table_definition.ts";
import type { Expr } from "../sql/tree.ts";
import { type Field, refusing } from "./fields.ts";
import { named } from "./foreign_keys.ts";
import { ModelMeta, type TableMeta } from "./metadata.ts";
import type { ModelIndex } from "./options.ts";
import { searchOf } from "./search.ts";
import { viewQueryOf } from "./views.ts";

const names = (fields: readonly Field[]): string[] => fields.map((field) => field.column.name);

function fieldFor(meta: TableMeta, name: string): Field {
  const action = `Cannot declare an index or a check of ${meta.name} on`;
  return named(meta.fields, name) ?? (meta as ModelMeta).field(name, action);
}

/** Lets a fragment name the table's columns by `field("property")`. */
function inTable(meta: TableMeta, body: Expr): Expr {
  return { kind: "scoped", body, resolve: ({ name }) => column(fieldFor(meta, name).column.name) };
}

function conditionOf(meta: TableMeta, where: NonNullable<ModelIndex["where"]>): Sql {
  if (where instanceof Sql) return new Sql(spell`${inTable(meta, Sql.node(where))}`);
  const tests = Object.entries(where).map(([property, wanted]) => {
    const type = fieldFor(meta, property).column;
    if (wanted === null) return isNull(column(type.name));
    const refuse = (problem: string): Error => refusing(meta.name)(`in an index's where, ${property} ${problem}`);
    // A plain comparison is one that a migration file can hold.
    return spell`${column(type.name)} = ${value(explaining(() => accept(wanted, type), refuse))}`;
  });
  return new Sql(spell`${allOf(tests)}`);
}

function declaredIndexes(meta: TableMeta): ModelIndex[] {
  const { deletedAt } = meta.roles;
  const ofFields = meta.fields.flatMap(({ property, column, options: { unique, index } }): ModelIndex[] => {
    const fields = [property];
    if (index && column.type === "vector") {
      const fix = `@Model({ indexes: [{ fields: ["${property}"], nearest: "cosine" }] })`;
      throw refusing(`${meta.name}.${property}`)(`an index of vectors needs its metric: ${fix}`);
    }
    if (unique !== "live") return unique || index ? [{ fields, unique }] : [];
    if (!deletedAt) throw refusing(`${meta.name}.${property}`)(`unique: "live" needs a @DeletedAt field`);
    return [{ fields, unique: true, where: { [deletedAt.property]: null } }];
  });
  // A view has no primary key, and a refresh that lets readers go on needs a unique index.
  const ofKey = meta.options.materialized && meta.key.length > 0
    ? [{ fields: meta.key.map(({ property }) => property), unique: true }]
    : [];
  return [...ofKey, ...ofFields, ...meta.options.indexes ?? []];
}

function indexesOf(meta: TableMeta): IndexDescription[] {
  const refuse = refusing(meta.name);
  const indexes = declaredIndexes(meta).map((index) => {
    checkOptions(`An index of ${meta.name}`, index, ["fields", "unique", "where", "nearest", "name"], ModelError);
    const { fields = [], where, ...rest } = index;
    const columns = names(fields.map((name) => fieldFor(meta, name)));
    return describeIndex(meta.table.name, { ...rest, columns, where: where && conditionOf(meta, where) }, refuse);
  });
  const primary = { columns: names(meta.key), unique: true, where: undefined };
  for (const key of meta.foreignKeys) {
    const columns = names(key.fields);
    const covered = [primary, ...indexes].some((index) =>
      columns.every((name, i) => index.columns[i] === name) &&
      (key.unique ? index.unique && index.columns.length === columns.length : !index.where)
    );
    if (covered || !(key.unique || key.indexed)) continue;
    indexes.push(describeIndex(meta.table.name, { columns, unique: key.unique }, refuse));
  }
  const search = meta instanceof ModelMeta ? searchOf(meta) : undefined;
  if (search) {
    const columns = names([...search.weights.keys()]);
    indexes.push(describeIndex(meta.table.name, { columns, search: { language: search.language } }, refuse));
  }
  for (const index of indexes) checkIndexed(index, meta.fields.map((field) => field.column), refuse);
  const repeated = indexes.find((index, i) => indexes.findIndex((other) => other.name === index.name) !== i);
  if (repeated) throw refuse(`two indexes would be named "${repeated.name}". Remove one, or give it a name`);
  return indexes;
}

const descriptions = new WeakMap<TableMeta, TableDescription>();

export function tableOf(meta: TableMeta): TableDescription {
  return descriptions.getOrInsertComputed(meta, () => {
    const refuse = refusing(meta.name);
    const { view, materialized } = meta.options;
    return {
      ...meta.table,
      columns: meta.fields.map(({ column }) =>
        column.computed ? { ...column, computed: inTable(meta, column.computed) } : column
      ),
      view: view && { query: viewQueryOf(meta), ...materialized && { materialized } },
      primaryKey: names(meta.key),
      foreignKeys: meta.foreignKeys.map(({ fields, target, references, onDelete }) => {
        const key = {
          columns: names(fields),
          references: target.table,
          referencedColumns: names(references),
          onDelete,
        };
        return describeForeignKey(meta.table.name, key, refuse);
      }),
      indexes: indexesOf(meta),
      checks: Object.entries(meta.options.checks ?? {}).map(([name, condition]) =>
        describeCheck(name, condition instanceof Sql ? conditionOf(meta, condition) : condition, refuse)
      ),
    };
  });
}

/** Whether the model declares an index by which rows with these values are found. */
export function hasIndexOn(meta: TableMeta, fields: readonly Field[]): boolean {
  const { primaryKey, indexes } = tableOf(meta);
  const plain = indexes.filter(({ where, search, nearest }) => !where && !search && !nearest);
  return !meta.options.view &&
    [primaryKey, ...plain.map(({ columns }) => columns)].some((columns) => names(fields).includes(columns[0]));
}

/** The models, and the join tables between them. */
export function withJunctions(models: readonly ModelMeta[]): TableMeta[] {
  const junctions = models.flatMap((model) => [...model.relations.values()])
    .filter(({ link, target }) => link === "junction" && models.includes(target))
    .map(({ hops }) => hops[0].table);
  const tables = new Map<string, TableMeta>();
  // A model that is declared for a join table describes it better than the relation does.
  for (const meta of [...models, ...junctions]) {
    const label = tableLabel(meta.table);
    if (!tables.has(label)) tables.set(label, meta);
    else if (meta instanceof ModelMeta && tables.get(label) !== meta) {
      throw new ModelError(`${meta.name} and another model both describe the table "${label}". Pass only one of them.`);
    }
  }
  return [...tables.values()];
}

export function tablesOf(models: readonly ModelMeta[]): TableDescription[] {
  return withJunctions(models).map(tableOf);
}
