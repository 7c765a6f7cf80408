/** The tables that the models ask for, with the names that they may have had before. */
import { ModelMeta, type TableMeta } from "../../model/metadata.ts";
import { snakeCase, upperFirst } from "../../model/naming.ts";
import { tableOf, withJunctions } from "../../model/tables.ts";
import { generatedName, type TableDescription, tableLabel } from "../../sql/table.ts";
import type { TableName } from "../../sql/tree.ts";

export interface Wanted {
  readonly table: TableDescription;
  readonly formerNames: readonly TableName[];
  readonly formerColumns: ReadonlyMap<string, readonly string[]>;
  /** No model describes it, so its columns are named after the models on its two sides. */
  readonly isJunction: boolean;
}

/** `renamedFrom` may give the table's name or the model's. */
function formerNamesOf({ options: { renamedFrom }, table: { schema } }: ModelMeta): TableName[] {
  if (typeof renamedFrom !== "string") return renamedFrom ? [renamedFrom] : [];
  return [renamedFrom, snakeCase(renamedFrom)].map((name) => ({ schema, name }));
}

function formerColumnsOf(meta: TableMeta): Map<string, string[]> {
  const former = new Map(meta.fields.map(({ column, options: { renamedFrom } }) => [
    column.name,
    renamedFrom === undefined ? [] : [renamedFrom, snakeCase(renamedFrom)],
  ]));
  for (const { property, options: { renamedFrom } } of meta instanceof ModelMeta ? meta.ends : []) {
    const key = renamedFrom === undefined ? undefined : (meta as ModelMeta).foreignKeyOf(property);
    key?.fields.forEach(({ column }, i) => {
      const usual = renamedFrom + (key.fields.length > 1 ? upperFirst(key.references[i].property) : "Id");
      former.get(column.name)!.push(snakeCase(usual), usual, renamedFrom!);
    });
  }
  return former;
}

/** A join table's default name is made from its sides' tables or from the relation, so it changes with them. */
function formerJunctionNames(junction: TableMeta, models: readonly ModelMeta[]): TableName[] {
  return models.flatMap((model) =>
    model.ends.filter(({ property }) => {
      const { link, hops } = model.relations.get(property)!;
      return link === "junction" && hops[0].table === junction;
    }).flatMap(({ property, target, options: { renamedFrom } }) => {
      const [own, theirs] = [model, target].map((side) => [side.table, ...formerNamesOf(side)]);
      const relations = [property, renamedFrom ?? property].map(snakeCase);
      const isRenamed = renamedFrom !== undefined || own.length + theirs.length > 2;
      return [
        ...renamedFrom === undefined ? [] : [{ schema: junction.table.schema, name: renamedFrom }],
        ...(isRenamed ? own : []).flatMap(({ schema, name }) =>
          [...relations, ...theirs.map((table) => table.name)].map((end) => ({
            schema,
            name: generatedName(name, end),
          }))
        ),
      ];
    })
  );
}

export function wantedBy(models: readonly ModelMeta[]): Wanted[] {
  return withJunctions(models).map((meta) => {
    const table = tableOf(meta);
    // A relation to a view has no constraint.
    const views = meta.foreignKeys.filter(({ target }) => target.options.view).map(({ target }) =>
      tableLabel(target.table)
    );
    return {
      table: { ...table, foreignKeys: table.foreignKeys.filter(({ target }) => !views.includes(tableLabel(target))) },
      formerNames: meta instanceof ModelMeta ? formerNamesOf(meta) : formerJunctionNames(meta, models),
      formerColumns: formerColumnsOf(meta),
      isJunction: !(meta instanceof ModelMeta),
    };
  });
}
