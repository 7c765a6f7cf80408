import type { Field } from "../model/fields.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { Relation } from "../model/relations.ts";
import { clientsCanFollow, clientsCanRead, isInput } from "../query/access/access.ts";
import { isNumeric } from "../sql/value_type.ts";

/** The fields and relations that a model has for the clients of one API. */
export abstract class ExposedModel<Self> {
  readonly fields: readonly Field[];
  readonly #all: ReadonlyMap<ModelMeta, Self>;
  readonly #canName: (property: string) => boolean;
  #relations?: readonly Relation[];

  /** `all` are the models that the API serves. It may be filled later. */
  protected constructor(
    readonly model: ModelMeta,
    all: ReadonlyMap<ModelMeta, Self>,
    canName: (property: string) => boolean = () => true,
  ) {
    this.fields = model.fields.filter((field) => clientsCanRead(field) && canName(field.property));
    this.#all = all;
    this.#canName = canName;
  }

  /** A hidden key would be given away by looking rows up with it, and by cursors. */
  protected get showsKey(): boolean {
    return this.model.key.length > 0 && this.model.key.every((field) => this.fields.includes(field));
  }

  /** A relation to a model that is not served does not exist for clients. */
  get relations(): readonly Relation[] {
    return this.#relations ??= [...this.model.relations.values()].filter((relation) =>
      this.#all.has(relation.target) && this.#canName(relation.property) && clientsCanFollow(relation)
    );
  }

  target({ target }: Relation): Self {
    return this.#all.get(target)!;
  }

  writable(operation: "create" | "update"): Field[] {
    return this.fields.filter((field) => isInput(field, operation));
  }

  /** The fields that an update may increment or decrement. */
  get countable(): Field[] {
    const pointers = this.model.foreignKeys.flatMap(({ fields }) => fields);
    return this.writable("update").filter((field) =>
      isNumeric(field.column) && !field.column.conversion && !pointers.includes(field)
    );
  }
}
