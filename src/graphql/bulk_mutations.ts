/** Writes to all the rows that match: in one statement, unless the model has code that must see each row. */
import { QueryError } from "../errors/errors.ts";
import { valuesFromJson } from "../query/instances/assign.ts";
import type { BaseModel } from "../query/base_model.ts";
import { assertNarrowed, deleteRows, isFieldRule, updateRows, writableRows } from "../query/writing/bulk_writes.ts";
import { hooksOf } from "../query/writing/global_hooks.ts";
import { type BoundSpec, loadRows } from "../query/reading/loading.ts";
import { decrement, increment } from "../query/filters/operators.ts";
import type { Instance } from "../query/instances/row_state.ts";
import { withWireQuery } from "../query/wire.ts";
import { WriteGuard } from "../query/access/write_guard.ts";
import { concealed } from "../serving/client_writes.ts";
import type { Run } from "./execution/run.ts";
import { type GraphQLResolveInfo, visit } from "./library.ts";
import type { Served } from "./served.ts";
import { amountsIn, linksIn, update } from "./writing.ts";

interface Arguments {
  readonly where?: Instance | null;
  readonly input?: Instance;
  readonly all?: unknown;
}

/** GraphQL drops a condition whose variable is not set, and the filter would then reach more rows. */
function assertVariablesSet({ fieldNodes: [node], variableValues: { coerced } }: GraphQLResolveInfo): void {
  const where = node.arguments?.find(({ name }) => name.value === "where");
  if (!where) return;
  visit(where, {
    Variable({ name: { value: name } }): void {
      if ((coerced[name] ?? null) === null) {
        throw new QueryError(`$${name} is not set, so the filter of this write would be wider than it reads.`);
      }
    },
  });
}

function matching(
  run: Run,
  served: Served,
  verb: string,
  { where, all }: Arguments,
  info: GraphQLResolveInfo,
): BoundSpec {
  assertVariablesSet(info);
  const isEmpty = Object.keys(where ?? {}).length === 0;
  if (isEmpty && all !== true) {
    throw new QueryError(`This would ${verb} every ${served.name}. Give a where, or all: true if you mean it.`);
  }
  const spec = withWireQuery(concealed(run, served), { where: isEmpty ? undefined : where }, true) as BoundSpec;
  assertNarrowed(spec, verb, { all: all === true });
  return spec;
}

async function eachRow(
  run: Run,
  spec: BoundSpec,
  action: "update" | "delete",
  write: (row: Instance) => Promise<unknown>,
): Promise<{ count: number }> {
  const allowed = writableRows(spec, new WriteGuard(spec.model, action, run.viewer));
  const rows = await loadRows({ ...allowed, limit: run.config.maxLimit + 1, lock: { mode: "update" } });
  run.write(rows.length);
  for (const row of rows) {
    await run.pause();
    await write(row);
  }
  return { count: rows.length };
}

export async function updateMany(
  run: Run,
  served: Served,
  args: Arguments,
  info: GraphQLResolveInfo,
): Promise<{ count: number }> {
  const [{ model }, { input = {} }] = [served, args];
  const spec = matching(run, served, "update", args, info);
  const amounts = amountsIn(run, served, input);
  const needsRows = hooksOf(model).keys().some((name) => !/(Delete|Create|Write)$/.test(name)) ||
    served.overrides("save") || linksIn(served, input).length > 0 ||
    model.rules.some((record) =>
      !isFieldRule(record) || amounts.some(([{ property }]) => property === record.property)
    );
  if (needsRows) return await eachRow(run, spec, "update", (row) => update(run, served, row, input));
  const values = valuesFromJson(model, input, served.writable("update"));
  for (const [{ property }, amount, sign] of amounts) {
    values[property] = (sign > 0 ? increment : decrement)(amount as number);
  }
  await run.pause();
  return { count: await updateRows(spec, values, { all: true }) };
}

export async function deleteMany(
  run: Run,
  served: Served,
  args: Arguments,
  info: GraphQLResolveInfo,
): Promise<{ count: number }> {
  const spec = matching(run, served, "delete", args, info);
  if (hooksOf(served.model).keys().some((name) => name.endsWith("Delete")) || served.overrides("delete")) {
    return await eachRow(run, spec, "delete", (row) => (row as unknown as BaseModel).delete());
  }
  await run.pause();
  return { count: await deleteRows(spec, { all: true }, false) };
}
