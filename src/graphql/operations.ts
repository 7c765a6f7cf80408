/** The queries and mutations of one model. */
import { NotFoundError } from "../errors/errors.ts";
import type { ModelMeta } from "../model/metadata.ts";
import { upperFirst } from "../model/naming.ts";
import { plural } from "../model/plurals.ts";
import { assertAccess } from "../query/access.ts";
import { valuesFromJson } from "../query/assign.ts";
import type { BaseModel } from "../query/base_model.ts";
import { loadRows } from "../query/loading.ts";
import { Repository } from "../query/repository.ts";
import type { Instance } from "../query/row_state.ts";
import type { Resolver } from "./config.ts";
import { readableFields, writableFields } from "./input_types.ts";
import { GraphQLNonNull, type GraphQLResolveInfo } from "./library.ts";
import type { FieldEntry, OutputTypes } from "./output_types.ts";
import { type GivenContext, guarded, queryContext } from "./resolving.ts";

type Arguments = Instance & { input?: Instance };

/** A hidden key would be given away by looking rows up with it. */
function isAddressable(model: ModelMeta): boolean {
  const readable = readableFields(model);
  return model.key.length > 0 && model.key.every((field) => readable.includes(field) && field.property !== "input");
}

function repositoryOf(model: ModelMeta, given: GivenContext, info: GraphQLResolveInfo): Repository<BaseModel> {
  const context = queryContext(given, info);
  assertAccess(model, context.viewer);
  return new Repository(model, context);
}

function keyOf(model: ModelMeta, args: Arguments): Instance {
  return Object.fromEntries(model.key.map(({ property }) => [property, args[property]]));
}

export function queriesOf(model: ModelMeta, types: OutputTypes): FieldEntry[] {
  const name = upperFirst(model.name);
  const list: Resolver = (_, args, given, info) => loadRows(types.listSpec(model, args, queryContext(given, info)));
  const get: Resolver = (_, args, given, info) => repositoryOf(model, given, info).findById(keyOf(model, args));
  return [
    ...isAddressable(model)
      ? [
        [`get${name}`, {
          type: types.row(model),
          args: types.inputs.keyArguments(model),
          resolve: guarded(get),
        }] as const,
      ]
      : [],
    [`list${plural(name)}`, types.list(model, list)],
  ];
}

export function mutationsOf(model: ModelMeta, types: OutputTypes): FieldEntry[] {
  if (model.options.view) return [];
  const { inputs } = types;
  const [name, type] = [upperFirst(model.name), types.row(model)];
  const valuesOf = ({ input = {} }: Arguments, operation: "create" | "update"): Instance =>
    valuesFromJson(model, input, writableFields(model, operation));
  const mutation = (write: (rows: Repository<BaseModel>, args: Arguments) => Promise<BaseModel>): Resolver =>
    guarded((_, args, given, info) => {
      const rows = repositoryOf(model, given, info);
      return queryContext(given, info).adapter.transaction(() => write(rows, args));
    });
  const ofRow = (write: (row: BaseModel, args: Arguments) => Promise<void>): Resolver =>
    mutation(async (rows, args) => {
      const row = await rows.findById(keyOf(model, args));
      if (!row) throw new NotFoundError(`There is no ${model.name} with this key.`);
      await write(row, args);
      return row;
    });

  const create: FieldEntry = [`create${name}`, {
    type: new GraphQLNonNull(type),
    args: inputs.inputArgument(model, "create"),
    resolve: mutation((rows, args) => rows.create(valuesOf(args, "create"))),
  }];
  if (!isAddressable(model)) return [create];
  const update: FieldEntry = [`update${name}`, {
    type,
    args: { ...inputs.keyArguments(model), ...inputs.inputArgument(model, "update") },
    resolve: ofRow((row, args) => row.assign(valuesOf(args, "update")).save()),
  }];
  const remove: FieldEntry = [`delete${name}`, {
    type,
    args: inputs.keyArguments(model),
    resolve: ofRow((row) => row.delete()),
  }];
  return writableFields(model, "update").length > 0 ? [create, update, remove] : [create, remove];
}
