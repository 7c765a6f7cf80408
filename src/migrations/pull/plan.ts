/** Decides which models and relations a person would write for a database's tables. */
import { lowerFirst, upperFirst } from "../../model/naming.ts";
import { plural } from "../../model/plurals.ts";
import {
  type ForeignKeyDescription,
  isPointedAt,
  sameList,
  type TableDescription,
  tableLabel,
  uniqueSets,
} from "../../sql/table.ts";
import { typeOf } from "../../sql/value_type.ts";
import { className, Namer, propertyName } from "./names.ts";

export interface PulledRelation {
  readonly decorator: "ManyToOne" | "OneToMany" | "OneToOne" | "ManyToMany";
  readonly property: string;
  readonly target: PulledModel;
  readonly inverse: string;
  readonly nullable?: boolean;
  readonly options?: Record<string, unknown>;
}

export interface PulledModel {
  readonly table: TableDescription;
  readonly name: string;
  /** Each column's property. */
  readonly properties: ReadonlyMap<string, string>;
  readonly relations: PulledRelation[];
  /** The columns of each index that a relation brings with it. */
  readonly impliedIndexes: { readonly columns: readonly string[]; readonly unique: boolean }[];
  readonly namer: Namer;
}

function oneOrList(names: readonly string[]): string | readonly string[] {
  return names.length === 1 ? names[0] : names;
}

function servingIndexes(table: TableDescription, { columns }: ForeignKeyDescription): (readonly string[])[] {
  return [table.primaryKey, ...table.indexes.filter((index) => !index.where).map((index) => index.columns)]
    .filter((indexed) => sameList(indexed.slice(0, columns.length), columns));
}

/** Whether a relation would make this key's columns as they are: of their targets' types, and with nothing more. */
function mirrors(table: TableDescription, key: ForeignKeyDescription, target: TableDescription | undefined): boolean {
  if (!target || !sameList(key.targetColumns, target.primaryKey)) return false;
  return key.columns.every((name, i) => {
    const own = table.columns.find((column) => column.name === name)!;
    const theirs = target.columns.find((column) => column.name === key.targetColumns[i])!;
    return !own.default && !own.identity && !own.computed &&
      JSON.stringify(typeOf(own)) === JSON.stringify(typeOf(theirs));
  });
}

/** A table that is nothing but two foreign keys, in the order of its key, becomes a many-to-many. */
function junctionKeys(
  table: TableDescription,
  tables: ReadonlyMap<string, TableDescription>,
): ForeignKeyDescription[] | undefined {
  const { primaryKey, columns, foreignKeys } = table;
  const keys = foreignKeys.toSorted((a, b) => primaryKey.indexOf(a.columns[0]) - primaryKey.indexOf(b.columns[0]));
  const fits = keys.length === 2 && !isPointedAt(table, [...tables.values()]) && columns.length === primaryKey.length &&
    keys[0].onDelete === keys[1].onDelete && sameList(keys.flatMap((key) => key.columns), primaryKey) &&
    keys.every((key) => mirrors(table, key, tables.get(tableLabel(key.target)))) && table.checks.length === 0 &&
    table.indexes.every((index) => !index.unique || index.columns.length === columns.length);
  return fits ? keys : undefined;
}

/** `artist` for `artistId`. A key such as `reportsTo` keeps its name, so its relation is `reportsToEmployee`. */
function toOneNames(keyProperties: readonly string[], target: PulledModel): string[] {
  const last = keyProperties.at(-1)!;
  const stem = /^(.+)Id$/.exec(last)?.[1];
  const plain = lowerFirst(target.name);
  if (keyProperties.length > 1) return [plain, stem ?? last + target.name];
  if (stem) return [stem, stem + target.name];
  return last === "id" || last.startsWith(plain) ? [plain, last + target.name] : [last + target.name];
}

function addForeignKey(model: PulledModel, key: ForeignKeyDescription, target: PulledModel): void {
  const { table } = model;
  const fields = key.columns.map((name) => model.properties.get(name)!);
  const property = model.namer.take(...toOneNames(fields, target));
  const unique = uniqueSets(table).some((columns) => sameList(columns, key.columns));
  const plain = lowerFirst(unique ? model.name : plural(model.name));
  const alone = table.foreignKeys.filter((other) => tableLabel(other.target) === tableLabel(key.target)).length === 1;
  const inverse = target.namer.take(...alone ? [plain] : [], `${plain}As${upperFirst(property)}`);
  const toPrimaryKey = sameList(key.targetColumns, target.table.primaryKey);
  // A relation brings an index only where no other serves it.
  const serving = servingIndexes(table, key);
  if (serving.length === 1) model.impliedIndexes.push({ columns: key.columns, unique });
  model.relations.push({
    decorator: unique ? "OneToOne" : "ManyToOne",
    property,
    target,
    inverse,
    nullable: table.columns.some(({ name, nullable }) => nullable && key.columns.includes(name)),
    options: {
      foreignKey: sameList(fields, [`${property}Id`]) ? undefined : oneOrList(fields),
      references: toPrimaryKey ? undefined : oneOrList(key.targetColumns.map((name) => target.properties.get(name)!)),
      owner: unique || undefined,
      onDelete: key.onDelete === "NO ACTION" ? undefined : key.onDelete,
      index: serving.length > 0 ? undefined : false,
    },
  });
  target.relations.push({
    decorator: unique ? "OneToOne" : "OneToMany",
    property: inverse,
    target: model,
    inverse: property,
    nullable: unique,
  });
}

function addJunction(
  table: TableDescription,
  [near, far]: ForeignKeyDescription[],
  [owner, other]: PulledModel[],
): void {
  const nameFor = (holder: PulledModel, key: ForeignKeyDescription, target: PulledModel): string => {
    const [plain, byKey] = [
      lowerFirst(plural(target.name)),
      plural(propertyName(key.columns.at(-1)!).replace(/(?<=.)Id$/, "")),
    ];
    return holder.namer.take(...owner === other ? [] : [plain], byKey, `${plain}Via${className(table.name)}`);
  };
  const [property, inverse] = [nameFor(owner, far, other), nameFor(other, near, owner)];
  const options = {
    through: { table: table.name, schema: table.schema, from: oneOrList(near.columns), to: oneOrList(far.columns) },
    onDelete: near.onDelete === "CASCADE" ? undefined : near.onDelete,
    index: table.indexes.some(({ columns, unique, where }) => !unique && !where && sameList(columns, far.columns))
      ? undefined
      : false,
  };
  owner.relations.push({ decorator: "ManyToMany", property, target: other, inverse, options });
  other.relations.push({ decorator: "ManyToMany", property: inverse, target: owner, inverse: property });
}

/** Takes tables that are `declarable`. */
export function planModels(described: readonly TableDescription[]): PulledModel[] {
  const tables = new Map(described.map((table) => [tableLabel(table), table]));
  const junctions = new Map(described.map((table) => [table, junctionKeys(table, tables)]));
  const classes = Namer.ofClasses();
  const models = new Map(
    described.filter((table) => !junctions.get(table)).map((table): [string, PulledModel] => {
      const namer = Namer.ofProperties();
      const name = classes.take(
        className(table.name),
        ...table.schema ? [className(`${table.schema} ${table.name}`)] : [],
      );
      const properties = new Map(table.columns.map(({ name }) => [name, namer.take(propertyName(name))]));
      return [tableLabel(table), { table, name, properties, relations: [], impliedIndexes: [], namer }];
    }),
  );
  const targetOf = (key: ForeignKeyDescription): PulledModel => models.get(tableLabel(key.target))!;
  for (const model of models.values()) {
    for (const key of model.table.foreignKeys) addForeignKey(model, key, targetOf(key));
  }
  for (const [table, keys] of junctions) if (keys) addJunction(table, keys, keys.map(targetOf));
  return [...models.values()];
}
