/** The mutations of one model. Each is one transaction, which also reads its answer. */
import { QueryError } from "../errors/errors.ts";
import { quoted } from "../errors/hints.ts";
import { type Action, hidesRows } from "../query/access/access.ts";
import { valuesFromJson } from "../query/instances/assign.ts";
import type { BaseModel } from "../query/base_model.ts";
import { findBy, uniqueSets, updateOrCreate, UPSERT_RETRIES } from "../query/writing/client_upserts.ts";
import { reveal } from "../query/access/concealing.ts";
import type { Instance } from "../query/instances/row_state.ts";
import { concealed, readBack, rowsByKey, saveNewRows } from "../serving/client_writes.ts";
import { deleteMany, updateMany } from "./bulk_mutations.ts";
import type { Resolver } from "./config.ts";
import { loadBelow, weightsOf } from "./execution/loading.ts";
import { planHere } from "./execution/plans.ts";
import { resolving, type Run } from "./execution/run.ts";
import { GraphQLBoolean, GraphQLInt, GraphQLList, type GraphQLResolveInfo } from "./library.ts";
import type { Served } from "./served.ts";
import { keyArguments, whereType } from "./types/filter_types.ts";
import { fieldNameOf, isEnumValue, type Verb } from "./types/names.ts";
import { type FieldConfig, type FieldEntry, listOf, type Registry, required } from "./types/registry.ts";
import { rowType } from "./types/row_types.ts";
import { createType, generatedKey, updateType, upsertType } from "./types/write_types.ts";
import { drafts, linksIn, update } from "./writing.ts";

type Arguments = Instance & { readonly input?: Instance; readonly inputs: Instance[]; readonly on?: string[] | null };
type Work = (run: Run, args: Arguments, info: GraphQLResolveInfo) => Promise<unknown>;

/** The rules that each mutation falls under, for the warning when one is replaced. */
const RULES: Partial<Record<Verb, Action[]>> = {
  create: ["create"],
  createMany: ["create"],
  update: ["update"],
  updateMany: ["update"],
  upsert: ["create", "update"],
  delete: ["delete"],
  deleteMany: ["delete"],
};

/** The written rows as the answer shows them. One that the user may not read is null. */
async function answer(
  run: Run,
  { model }: Served,
  rows: readonly Instance[],
  info: GraphQLResolveInfo,
): Promise<(Instance | null)[]> {
  const readable = await readBack(run, model, rows);
  rows.forEach(reveal);
  await loadBelow(run, planHere(info), weightsOf(rows.filter((_, i) => readable[i])), info);
  return rows.map((row, i) => readable[i] ? row : null);
}

async function create(run: Run, served: Served, input: Instance): Promise<Instance> {
  const [row] = await drafts(run, served, [input]);
  await (row as unknown as BaseModel).save();
  return row;
}

async function createMany(run: Run, served: Served, inputs: readonly Instance[]): Promise<Instance[]> {
  const rows = await drafts(run, served, inputs);
  await saveNewRows(run, served.model, rows);
  return rows;
}

function upsert(run: Run, served: Served, { input = {}, on: given }: Arguments): Promise<Instance> {
  const { model } = served;
  const on = given ? [...new Set(given)].map((name) => model.findField(name)!) : model.key;
  const values = valuesFromJson(model, input, on.filter((field) => served.fields.includes(field)));
  for (const [{ link, property, hops: [{ from }] }] of linksIn(served, input)) {
    if (link !== "own" || !from.some((field) => on.includes(field))) continue;
    const names = from.map((field) => quoted(field.property)).join(", ");
    throw new QueryError(
      `Cannot upsert ${served.name} on ${names} while ${quoted(property)} sets that. Give the value in its place.`,
    );
  }
  const { context } = concealed(run, served);
  const changes = Object.fromEntries(Object.entries(input).filter(([name]) => !Object.hasOwn(values, name)));
  return updateOrCreate(
    context,
    () => findBy(model, on, values, context),
    (row) => update(run, served, row, changes),
    () => create(run, served, input),
  );
}

export function mutationsOf(types: Registry, served: Served): FieldEntry[] {
  const { model, name, isAddressable } = served;
  const row = rowType(types, served);
  const written = hidesRows(model) ? row : required(row);
  const entries: FieldEntry[] = [];
  const add = (operation: Verb, config: () => FieldConfig, work: Work): void => {
    if (!served.offers(operation)) return;
    const resolve: Resolver = resolving(
      types.config,
      (run, args, info) =>
        run.adapter.transaction(() => work(run, args, info), {
          signal: run.signal,
          retries: operation === "upsert" ? UPSERT_RETRIES : 0,
        }),
    );
    const { access } = model.options;
    const hasRule = access !== "public" && access !== undefined &&
      RULES[operation]!.some((action) => access[action] !== true);
    entries.push([fieldNameOf(operation, served), { ...config(), resolve, extensions: { rex: { hasRule } } }]);
  };
  const one = (write: (run: Run, args: Arguments) => Promise<Instance>): Work => async (run, args, info) =>
    (await answer(run, served, [await write(run, args)], info))[0];
  const bulk = (verb: string): FieldConfig => ({
    type: required(types.object("CountResult", "", () => [["count", { type: required(GraphQLInt) }]])),
    args: {
      where: { type: whereType(types, served) },
      all: { type: GraphQLBoolean, description: "Says that reaching every row is intended." },
    },
    description: `${verb} every ${name} that matches.`,
  });
  const keyed = async (run: Run, args: Arguments): Promise<Instance> =>
    (await rowsByKey(run, served, [served.keyIn(args)], true))[0];

  const toCreate = served.offers("create") ? createType(types, served) : undefined;
  const toUpdate = served.offers("update") ? updateType(types, served) : undefined;
  add(
    "create",
    () => ({ type: written, args: toCreate && { input: { type: required(toCreate) } } }),
    one((run, { input = {} }) => create(run, served, input)),
  );
  if (toCreate) {
    add(
      "createMany",
      () => ({
        type: required(new GraphQLList(written)),
        args: { inputs: { type: required(listOf(toCreate)) } },
        description: "All or none.",
      }),
      async (run, { inputs }, info) => answer(run, served, await createMany(run, served, inputs), info),
    );
  }
  if (toUpdate && isAddressable) {
    add(
      "update",
      () => ({ type: row, args: { ...keyArguments(types, served), input: { type: required(toUpdate) } } }),
      one(async (run, args) => update(run, served, await keyed(run, args), args.input!)),
    );
  }
  if (toUpdate) {
    add("updateMany", () => {
      const { args: { where, all } = {}, ...rest } = bulk("Updates");
      return { ...rest, args: { where, input: { type: required(toUpdate) }, all } };
    }, (run, args, info) => updateMany(run, served, args, info));
  }
  const findable = [...served.writable("create"), ...generatedKey(served)].filter(({ property }) =>
    isEnumValue(property)
  );
  const unique = uniqueSets(model).filter((set) => set.every((field) => findable.includes(field))).flat();
  if (toCreate && unique.length > 0) {
    add("upsert", () => {
      const on = listOf(types.choice("*UniqueField", name, () => unique.map(({ property }) => property)));
      const byKey = model.key.length > 0 && model.key.every((field) => unique.includes(field));
      return {
        type: written,
        args: { input: { type: required(upsertType(types, served)!) }, on: { type: byKey ? on : required(on) } },
        description: `Updates the ${name} that has the input's values of the fields \`on\`${
          byKey ? ", or its key" : ""
        }, or else creates one.`,
      };
    }, one((run, args) => upsert(run, served, args)));
  }
  if (isAddressable) {
    add(
      "delete",
      () => ({ type: row, args: keyArguments(types, served), description: "Gives the row as it was." }),
      async (run, args, info) => {
        const doomed = await keyed(run, args);
        await answer(run, served, [doomed], info);
        await (doomed as unknown as BaseModel).delete();
        reveal(doomed);
        return doomed;
      },
    );
  }
  add("deleteMany", () => bulk("Deletes"), (run, args, info) => deleteMany(run, served, args, info));
  return entries;
}
