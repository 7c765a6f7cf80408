/** Readers for whom a read rule comes out the same share the work of applying it. */
import type { Adapter } from "../database/adapter.ts";
import { isBlameless } from "../database/outages.ts";
import { messageOf } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import type { ModelMeta } from "../model/metadata.ts";
import { ruleFor, type Verdict, type Viewer } from "../query/access/access.ts";
import { testValues } from "../query/access/matching.ts";
import type { Instance } from "../query/instances/row_state.ts";
import { Scope } from "../query/access/scope.ts";
import { compile } from "../sql/compiler.ts";

export interface Reader {
  readonly viewer: Viewer;
}

export interface Audience<R> {
  readonly rule: Verdict;
  readonly readers: R[];
}

/** Only a failure to reach the database is tried again. Any other would come back, and hold up everyone for good. */
export async function unlessBroken<T>(what: string, work: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (isBlameless(error)) throw error;
    report(`${what} cannot be sent. ${messageOf(error)}`);
  }
}

function fingerprint(model: ModelMeta, rule: Verdict, { dialect }: Adapter): string {
  if (rule === true) return "";
  const statement = compile(
    { kind: "select", columns: [{ expr: Scope.root(model, undefined).allowed(rule) }] },
    dialect,
  );
  return JSON.stringify(statement, (_, item) => ["bigint", "number"].includes(typeof item) ? [String(item)] : item);
}

/** A reader who may read no row is in none. */
export async function audiencesOf<R extends Reader>(
  model: ModelMeta,
  readers: readonly R[],
  adapter: Adapter,
): Promise<Audience<R>[]> {
  const audiences = new Map<string, Audience<R>>();
  for (const reader of readers) {
    await unlessBroken(`One client's changes of ${model.name}`, () => {
      const rule = ruleFor(model, "read", reader.viewer);
      if (rule) audiences.getOrInsert(fingerprint(model, rule, adapter), { rule, readers: [] }).readers.push(reader);
    });
  }
  return [...audiences.values()];
}

/** A filter lets no row through that lacks a value: it would be taken for NULL, which the filter may ask for. */
export async function readableRows(
  model: ModelMeta,
  rows: readonly Instance[],
  rule: Verdict,
  adapter: Adapter,
): Promise<Set<Instance>> {
  if (rule === true) return new Set(rows);
  const whole = rows.filter((row) => model.fields.every(({ property }) => row[property] !== undefined));
  const passes = await testValues(adapter, model, whole, (scope) => scope.allowed(rule));
  return new Set(whole.filter((_, i) => passes[i]));
}
