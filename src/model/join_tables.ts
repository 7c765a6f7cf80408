import { ModelError } from "../errors/errors.ts";
import { checkOptions } from "../errors/hints.ts";
import { generatedName } from "../sql/table.ts";
import type { Field } from "./fields.ts";
import { type ForeignKey, listOf, pointerTo, referencedFields } from "./foreign_keys.ts";
import { metaOf, type ModelMeta, TableMeta } from "./metadata.ts";
import { looksMinified, snakeCase } from "./naming.ts";
import type { Class, JoinTable } from "./options.ts";
import { type End, otherEnd, sameTable } from "./relation_ends.ts";

/** The table between the two ends of a many-to-many. `near` points at the owning end. */
export interface Junction {
  readonly table: TableMeta;
  readonly near: ForeignKey;
  readonly far: ForeignKey;
}

const junctions = new WeakMap<End, Junction>();

/** The model's name as part of a column's. A minifier's name would quietly mean another column. */
function stem(model: ModelMeta, { refuse }: End): string {
  const name = snakeCase(model.name);
  if (!looksMinified(model.name) || model.options.name !== undefined) return name;
  throw refuse(`the class name "${model.name}" looks minified, and would name a column. State it: @Model({ name })`);
}

function plainJunction(end: End, through: Partial<JoinTable>): Junction {
  checkOptions("A join table", through, ["table", "schema", "from", "to"], ModelError);
  const { model, target } = end;
  const toItself = sameTable(model, target);
  const fields: Field[] = [];
  const side = (to: ModelMeta, given: readonly string[] | undefined, prefix: () => string): ForeignKey => {
    const references = referencedFields(to, { ...end, options: {} });
    if (given && given.length !== references.length) {
      throw end.refuse(
        `through must name one column for each part of ${to.name}'s key, which has ${references.length}`,
      );
    }
    const own = references.map((referenced, i) => {
      const name = given?.[i] ?? generatedName(prefix(), references.length > 1 ? snakeCase(referenced.property) : "id");
      return fields[fields.length] = { ...pointerTo(referenced, fields.length, name, name, false), isKey: true };
    });
    const { onDelete = "CASCADE", index = true } = end.options;
    return { fields: own, target: to, references, onDelete, unique: false, indexed: index };
  };
  const near = side(model, listOf(through.from), () => stem(model, end));
  const far = side(target, listOf(through.to), () => (toItself ? "related_" : "") + stem(target, end));
  // Two relations between the same tables need two names.
  const alone = model.ends.filter((own) => own.kind === "ManyToMany" && sameTable(own.target, target)).length === 1;
  const name = through.table ??
    generatedName(model.table.name, alone && !toItself ? target.table.name : snakeCase(end.property));
  const table = { name, schema: through.table === undefined ? model.table.schema : through.schema };
  return { table: TableMeta.join(table, fields, [near, far]), near, far };
}

function modelJunction(end: End, through: () => Class): Junction {
  const table = metaOf(through());
  const [wanted] = listOf(end.options.foreignKey) ?? [];
  const keysTo = (to: ModelMeta): ForeignKey[] => table.foreignKeys.filter((key) => sameTable(key.target, to));
  const near = keysTo(end.model).find((key) => wanted === undefined || key.fields[0].property === wanted);
  const far = keysTo(end.target).find((key) => key !== near);
  if (near && far) return { table, near, far };
  throw end.refuse(
    `its join model ${table.name} needs a @ManyToOne to ${end.model.name} and one to ${end.target.name}`,
  );
}

/** `end` is the owner. */
export function junctionOf(end: End): Junction {
  return junctions.getOrInsertComputed(end, () => {
    const theirs = otherEnd(end)?.options.through;
    const mirrored = typeof theirs === "object" ? { ...theirs, from: theirs.to, to: theirs.from } : theirs;
    const through = end.options.through ?? mirrored ?? {};
    if (typeof through === "function") return modelJunction(end, through as () => Class);
    return plainJunction(end, typeof through === "string" ? { table: through } : through);
  });
}
