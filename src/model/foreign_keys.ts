import { quoted, suggest } from "../errors/hints.ts";
import { checkName } from "../sql/column_definition.ts";
import type { ReferentialAction } from "../sql/table.ts";
import { typeOf } from "../sql/value_type.ts";
import type { Field } from "./fields.ts";
import type { ModelMeta } from "./metadata.ts";
import { camelCase, snakeCase, upperFirst } from "./naming.ts";
import { type End, isOwner, otherEnd } from "./relation_ends.ts";

/** Fields of one model that point at a row of another. */
export interface ForeignKey {
  readonly fields: readonly Field[];
  readonly target: ModelMeta;
  readonly references: readonly Field[];
  readonly onDelete: ReferentialAction;
  readonly unique: boolean;
  readonly indexed: boolean;
}

export function listOf(names: string | readonly string[] | undefined): readonly string[] | undefined {
  return typeof names === "string" ? [names] : names;
}

export function named(fields: readonly Field[], name: string): Field | undefined {
  return fields.find((field) => field.property === name) ?? fields.find((field) => field.column.name === name);
}

/** The fields of `target` that a relation points at. */
export function referencedFields(target: ModelMeta, { options, refuse }: End): readonly Field[] {
  const fields = listOf(options.references)?.map((name) => {
    const field = named(target.declaredFields, name);
    if (field) return field;
    const hint = suggest(name, target.declaredFields.map((item) => item.property));
    throw refuse(`${target.name} has no field ${quoted(name)} to reference. ${hint}`);
  }) ?? target.declaredFields.filter((field) => field.isKey);
  if (fields.length === 0) throw refuse(`${target.name} has no @PrimaryKey to point at`);
  return fields;
}

/** A field that no one declared, of the same type as the key that it points at. */
export function pointerTo(referenced: Field, index: number, property: string, name: string, nullable: boolean): Field {
  const column = Object.freeze({ ...typeOf(referenced.column), name, nullable });
  return Object.freeze({ index, property, column, options: { hidden: referenced.options.hidden }, isKey: false });
}

/** Finds the fields of an owning to-one relation among `fields`, and adds the ones that are missing. */
function claimFields(end: End, fields: Field[]): ForeignKey {
  const { property: relation, target, refuse } = end;
  const options = { ...otherEnd(end)?.options, ...end.options };
  const references = referencedFields(target, { ...end, options });
  const given = listOf(options.foreignKey);
  if (given && given.length !== references.length) {
    throw refuse(
      `foreignKey must name one field for each part of ${target.name}'s key, which has ${references.length}`,
    );
  }
  const own = references.map((referenced, i) => {
    const usual = relation + (references.length > 1 ? upperFirst(referenced.property) : "Id");
    const column = checkName(given?.[i] ?? snakeCase(usual), refuse);
    const declared = given ? named(fields, column) : named(fields, usual) ?? named(fields, column);
    if (declared) return declared;
    const property = given && camelCase(column) !== relation ? camelCase(column) : usual;
    return fields[fields.length] = pointerTo(referenced, fields.length, property, column, options.nullable ?? true);
  });
  const { onDelete = "NO ACTION", index = true } = options;
  if (onDelete === "SET NULL" && own.some((field) => !field.column.nullable)) {
    throw refuse(`onDelete: "SET NULL" needs ${own.map((field) => field.property).join(" and ")} to be nullable`);
  }
  return { fields: own, target, references, onDelete, unique: end.kind === "OneToOne", indexed: index };
}

/** A model's fields with the ones that its relations add, and each owning relation's key. */
export function resolveForeignKeys(model: ModelMeta): { fields: Field[]; keys: Map<string, ForeignKey> } {
  const fields = [...model.declaredFields];
  const owning = model.ends.filter((end) => end.kind !== "ManyToMany" && isOwner(end));
  return { fields, keys: new Map(owning.map((end) => [end.property, claimFields(end, fields)])) };
}
