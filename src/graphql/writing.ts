/** Turns a mutation's input into writes of instances, so that validation, hooks and rules all apply. */
import { LimitExceededError, QueryError, ValidationError } from "../errors/errors.ts";
import { quoted } from "../errors/hints.ts";
import type { Relation } from "../model/relations.ts";
import { assertMayAdd, assertMayFollow } from "../query/access/access.ts";
import { valuesFromJson } from "../query/instances/assign.ts";
import type { BaseModel } from "../query/base_model.ts";
import { RelatedRows } from "../query/related_rows.ts";
import { culpritOf, under } from "../query/validation/review.ts";
import type { Instance } from "../query/instances/row_state.ts";
import { keyTextOf } from "../query/instances/snapshots.ts";
import { WriteGuard } from "../query/access/write_guard.ts";
import { type Amount, change, newRows, rowsByKey } from "../serving/client_writes.ts";
import type { Run } from "./execution/run.ts";
import type { Served } from "./served.ts";

const MAX_NESTING = 16;

interface Links {
  readonly create?: Instance | Instance[] | null;
  readonly connect?: Instance | Instance[] | null;
  readonly disconnect?: boolean | Instance[] | null;
}

export function linksIn(served: Served, input: Instance): [Relation, Links][] {
  return served.relations.filter(({ property }) => Object.hasOwn(input, property) && input[property] !== undefined).map(
    (relation) => {
      const links = input[relation.property] as Links | null;
      const actions = Object.values(links ?? {}).filter((given) => given !== null && given !== false).length;
      if (links && (relation.many || actions === 1)) return [relation, links];
      const choice = `${relation.many ? "" : "just "}one of create, connect and disconnect`;
      throw new QueryError(`${served.name}'s ${quoted(relation.property)} takes ${choice}.`);
    },
  );
}

/** For each of these, the rows that the relation is to gain. They are all looked up together. */
async function gained(
  run: Run,
  served: Served,
  relation: Relation,
  all: readonly Links[],
  depth: number,
): Promise<Instance[][]> {
  assertMayFollow(relation, run.viewer);
  const target = served.target(relation);
  const [inputs, keys] = (["create", "connect"] as const).map((action) =>
    all.map((links) => [links[action] ?? []].flat())
  );
  const created = await drafts(run, target, inputs.flat(), depth + 1);
  const connected = await rowsByKey(run, target, keys.flat());
  return all.map((_, i) => [...created.splice(0, inputs[i].length), ...connected.splice(0, keys[i].length)]);
}

/** New rows, with the rows nested in them. Nothing is written yet. */
export async function drafts(run: Run, served: Served, inputs: readonly Instance[], depth = 0): Promise<Instance[]> {
  if (inputs.length === 0) return [];
  if (depth > MAX_NESTING) throw new LimitExceededError(`An input may nest at most ${MAX_NESTING} rows deep.`);
  const [{ model }, fields] = [served, served.writable("create")];
  const rows = newRows(run, served, inputs.length, () => inputs.map((input) => valuesFromJson(model, input, fields)));
  const linked = inputs.flatMap((input, i) =>
    linksIn(served, input).map(([relation, links]) => ({ row: rows[i], relation, links }))
  );
  for (const [relation, some] of Map.groupBy(linked, ({ relation }) => relation)) {
    const related = await gained(run, served, relation, some.map(({ links }) => links), depth);
    some.forEach(({ row }, i) => row[relation.property] = relation.many ? related[i] : related[i][0] ?? null);
  }
  return rows;
}

/** Each field that is to be added to, with the amount and its sign. */
export function amountsIn(run: Run, served: Served, input: Instance): Amount[] {
  const seen = new Set(Object.keys(input));
  return ([["increment", 1], ["decrement", -1]] as const).flatMap(([name, sign]) => {
    const amounts = valuesFromJson(served.model, input[name] ?? {}, served.countable);
    return Object.entries(amounts).map(([property, amount]): Amount => {
      if (amount === null || seen.has(property)) {
        throw new QueryError(`${served.name}'s ${quoted(property)} takes one value or one amount, which is not null.`);
      }
      seen.add(property);
      const field = served.model.findField(property)!;
      assertMayAdd(served.model, field, run.viewer);
      return [field, amount, sign];
    });
  });
}

async function changeList(row: Instance, relation: Relation, lost: Instance[], added: Instance[]): Promise<void> {
  const related = new RelatedRows<Instance>(row, relation);
  if (lost.length > 0) await related.remove(lost);
  if (added.length === 0) return;
  await related.add(added).catch((error) => {
    if (!(error instanceof ValidationError)) throw error;
    const position = added.indexOf(culpritOf(error)!);
    const prefix = position < 0 ? relation.property : `${relation.property}.${position}`;
    throw new ValidationError(relation.model.name, under(prefix, error.issues));
  });
}

/** `row` is locked. */
export async function update(run: Run, served: Served, row: Instance, input: Instance): Promise<Instance> {
  const { model } = served;
  const links = linksIn(served, input);
  const guard = new WriteGuard(model, "update", run.viewer);
  await run.pause();
  if (links.length > 0) await guard.before(run.adapter, [row]);
  change(run, row, amountsIn(run, served, input), valuesFromJson(model, input, served.writable("update")));
  // A second instance of the row itself would be written behind this one's back.
  const orItself = (other: Instance): Instance =>
    other instanceof model.Class && keyTextOf(other, model.key) === keyTextOf(row, model.key) ? row : other;
  for (const [relation, given] of links) {
    const added = (await gained(run, served, relation, [given], 0))[0].map(orItself);
    if (!relation.many) row[relation.property] = added[0] ?? null;
    else {
      const lost = await rowsByKey(run, served.target(relation), (given.disconnect ?? []) as Instance[]);
      await changeList(row, relation, lost.map(orItself), added);
    }
  }
  await (row as unknown as BaseModel).save();
  return row;
}
