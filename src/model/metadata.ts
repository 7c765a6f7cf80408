/** What a model's decorators resolve to. Each part is worked out once, when it is first needed. */
import { ModelError, QueryError } from "../errors/errors.ts";
import { kindOf, quoted, suggest } from "../errors/hints.ts";
import { checkName, describeColumn } from "../sql/column_definition.ts";
import type { ColumnDescription } from "../sql/table.ts";
import type { TableName } from "../sql/tree.ts";
import { expandType } from "./custom_type.ts";
import {
  type ColumnRole,
  type Declaration,
  declarationsOf,
  type HookName,
  type HookRecord,
  type ModelRecord,
  type RuleRecord,
} from "./declarations.ts";
import { declaredFields, type Field, lasting, refusing } from "./fields.ts";
import { type ForeignKey, resolveForeignKeys } from "./foreign_keys.ts";
import { LOAD_RELATION } from "./lazy_relation.ts";
import { looksMinified, snakeCase } from "./naming.ts";
import type { Class, ModelOptions } from "./options.ts";
import { type End, endOf } from "./relation_ends.ts";
import { type Relation, relationOf } from "./relations.ts";

/** A getter with `@Computed`. */
export interface Getter {
  readonly property: string;
  readonly type: ColumnDescription;
  readonly description?: string;
}

/** What a model has in common with a join table that has none. */
export abstract class TableMeta {
  abstract readonly name: string;
  abstract readonly table: TableName;
  abstract readonly options: ModelOptions;
  abstract readonly fields: readonly Field[];
  abstract readonly foreignKeys: readonly ForeignKey[];
  #key?: readonly Field[];
  #roles?: Partial<Record<ColumnRole, Field>>;

  static join(table: TableName, fields: readonly Field[], foreignKeys: readonly ForeignKey[]): TableMeta {
    return new class extends TableMeta {
      readonly name = table.name;
      readonly table = table;
      // Its rows are only ever reached through the models on both sides, whose rules apply.
      readonly options: ModelOptions = { access: "public" };
      readonly fields = fields;
      readonly foreignKeys = foreignKeys;
    }();
  }

  /** Empty for a table without a primary key. */
  get key(): readonly Field[] {
    return this.#key ??= this.fields.filter((field) => field.isKey);
  }

  get roles(): Partial<Record<ColumnRole, Field>> {
    return this.#roles ??= Object.fromEntries(this.fields.flatMap((field) => field.role ? [[field.role, field]] : []));
  }

  requireKey(action: string): readonly Field[] {
    if (this.key.length > 0) return this.key;
    throw new ModelError(`Cannot ${action} ${this.name}: it has no @PrimaryKey to tell its rows apart.`);
  }
}

export class ModelMeta extends TableMeta {
  readonly name: string;
  readonly table: TableName;
  readonly options: ModelOptions;
  readonly declaration: ModelRecord;
  readonly declaredFields: readonly Field[];
  readonly rules: readonly RuleRecord[];
  readonly getters: readonly Getter[];
  readonly #declarations: readonly Declaration[];
  readonly #hooks: ReadonlyMap<HookName, readonly HookRecord[]>;
  #ends?: readonly End[];
  #columns?: { fields: readonly Field[]; byProperty: Map<string, Field>; keys: Map<string, ForeignKey> };
  #relations?: ReadonlyMap<string, Relation>;
  #relationList?: readonly Relation[];

  constructor(readonly Class: new () => object) {
    super();
    this.#declarations = declarationsOf(Class);
    const models = this.#all("model");
    const declaration = models.at(-1);
    if (!declaration) throw new ModelError(`${Class.name} is not a model. Put @Model({ tableName }) above the class.`);
    this.declaration = declaration;
    this.options = { naming: models.findLast(({ options }) => options.naming)?.options.naming, ...declaration.options };
    this.name = this.options.name ?? declaration.className;
    const refuse = refusing(this.name || "A model");
    if (!(LOAD_RELATION in Class.prototype)) throw refuse("it must extend BaseModel");
    if (!this.name) throw refuse("its class has no name. State one: @Model({ name })");
    if ((this.options.tableName ?? this.options.name) === undefined && looksMinified(this.name)) {
      throw refuse("its class name looks minified, and would name the table. State it: @Model({ tableName })");
    }
    const { tableName = snakeCase(this.name), schema } = this.options;
    this.table = Object.freeze({ name: checkName(tableName, refuse), schema: schema && checkName(schema, refuse) });
    this.declaredFields = Object.freeze(declaredFields(this.#declarations, this.name, this.options));
    this.rules = this.#all("rule");
    this.getters = this.#all("getter").map(({ property, options }) => ({
      property,
      type: describeColumn(property, { ...expandType(options), values: [""] }, refusing(`${this.name}.${property}`)),
      description: options.description,
    }));
    // A method that a subclass overrides and decorates again still runs once.
    const hooks = new Map(this.#all("hook").map((hook) => [`${hook.name} ${hook.property}`, hook]));
    this.#hooks = Map.groupBy([...hooks.values()].sort((a, b) => (a.order ?? 0) - (b.order ?? 0)), (hook) => hook.name);
  }

  get ends(): readonly End[] {
    return this.#ends ??= [
      ...new Map(this.#all("relation").map((item) => [item.property, endOf(this, item)])).values(),
    ];
  }

  get fields(): readonly Field[] {
    return this.#resolveColumns().fields;
  }

  get foreignKeys(): readonly ForeignKey[] {
    return [...this.#resolveColumns().keys.values()];
  }

  get relations(): ReadonlyMap<string, Relation> {
    return this.#relations ??= new Map(this.ends.map((end) => [end.property, relationOf(end)]));
  }

  /** For loops that run once for each row. */
  get relationList(): readonly Relation[] {
    return this.#relationList ??= [...this.relations.values()];
  }

  get hookNames(): HookName[] {
    return [...this.#hooks.keys()];
  }

  hooks(name: HookName): readonly HookRecord[] | undefined {
    return this.#hooks.get(name);
  }

  foreignKeyOf(relation: string): ForeignKey {
    return this.#resolveColumns().keys.get(relation)!;
  }

  findField(property: string): Field | undefined {
    return this.#resolveColumns().byProperty.get(property);
  }

  /** `action` begins the error for an unknown name: "Cannot sort Post by". */
  field(property: string, action: string): Field {
    return this.findField(property) ??
      this.unknown(property, action, "field", this.fields.map((item) => item.property));
  }

  relation(property: string, action: string): Relation {
    return this.relations.get(property) ?? this.unknown(property, action, "relation", this.relations.keys());
  }

  unknown(name: string, action: string, kind: string, known: Iterable<string>): never {
    throw new QueryError(
      `${action} ${quoted(name)}: no such ${kind}. ${suggest(typeof name === "string" ? name : "", known)}`,
    );
  }

  #all<Kind extends Declaration["record"]>(kind: Kind): Extract<Declaration, { record: Kind }>[] {
    return this.#declarations.filter((item): item is Extract<Declaration, { record: Kind }> => item.record === kind);
  }

  #resolveColumns(): { fields: readonly Field[]; byProperty: Map<string, Field>; keys: Map<string, ForeignKey> } {
    if (this.#columns) return this.#columns;
    const { fields, keys } = resolveForeignKeys(this);
    if (fields.length === 0) throw refusing(this.name)("it has no @Column");
    const [properties, columns] = [new Set<string>(), new Set<string>()];
    for (const { property, column } of [...fields, ...this.ends.map(({ property }) => ({ property, column: null }))]) {
      const refuse = refusing(`${this.name}.${property}`);
      if (property in this.Class.prototype) {
        throw refuse(`it would hide a method of that name. Rename the property, and keep the column with { name }`);
      }
      if (properties.has(property)) throw refuse("it cannot be both a column and a relation");
      if (column && columns.has(column.name)) throw refuse(`another property already has the column "${column.name}"`);
      properties.add(property);
      if (column) columns.add(column.name);
    }
    const byProperty = new Map(fields.map((field) => [field.property, field]));
    return this.#columns = { fields: lasting(fields), byProperty, keys };
  }
}

const resolved = new WeakMap<Class, ModelMeta>();

export function metaOf(model: Class): ModelMeta {
  if (typeof model !== "function") {
    throw new ModelError(`A model is a class with @Model, not ${kindOf(model)}. Check the import.`);
  }
  return resolved.get(model) ?? resolved.getOrInsert(model, new ModelMeta(model as new () => object));
}

/** Models that are used together. Their names become types and events, so they must differ. */
export function metasOf(models: Iterable<Class>): ModelMeta[] {
  const metas = [...new Set(models)].map(metaOf);
  for (const [name, namesakes] of Map.groupBy(metas, (meta) => meta.name)) {
    if (namesakes.length === 1) continue;
    throw new ModelError(
      `Two models are named "${name}" (tables ${namesakes.map((meta) => meta.table.name).join(" and ")}). ` +
        `Give one its own with @Model({ name }), or list the ones to use in \`models\`.`,
    );
  }
  return metas;
}
