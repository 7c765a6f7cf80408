/**
 * Which changes of a model each bare client sees. Rows are judged as a feed's are, but with no `Selection`: the rule is
 * asked anew for each page, and making one for every client each time would cost too much.
 */
import { changesBetween, loggedRows, type RowChange } from "../changes/logged_rows.ts";
import type { Adapter } from "../database/adapter.ts";
import { isBlameless } from "../database/outages.ts";
import { messageOf } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import type { ModelMeta } from "../model/metadata.ts";
import { denial, ruleFor, type Verdict, type Viewer } from "../query/access/access.ts";
import { testOfValues } from "../query/access/matching.ts";
import { Scope } from "../query/access/scope.ts";
import { visibleRows } from "../query/access/visibility.ts";
import type { Condition } from "../query/filters/conditions.ts";
import type { Instance } from "../query/instances/row_state.ts";
import { compile } from "../sql/compiler.ts";
import type { LogEntry } from "../sql/capture.ts";
import { type ExactColumns, matches } from "./engine/predicate.ts";
import { answerTo, askDatabase, type Asker, orAsk, type Question } from "./engine/questions.ts";
import { allOf } from "./engine/watches.ts";

export interface Reader {
  readonly viewer: Viewer;
}

export type ModelChange<R = Reader> =
  & (RowChange | { readonly op: "truncate" })
  & { readonly model: ModelMeta; readonly readers: readonly R[] };

/** Readers for whom the read rule comes out the same share the work of applying it. */
interface Audience<R> {
  readonly rule: true | Condition;
  readonly readers: R[];
}

/** Only a failure to reach the database is tried again. Any other would come back, and hold up everyone for good. */
function giveUp(what: string, error: unknown): undefined {
  if (isBlameless(error)) throw error;
  report(`${what} cannot be sent. ${messageOf(error)}`);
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
function audiencesOf<R extends Reader>(model: ModelMeta, readers: readonly R[], adapter: Adapter): Audience<R>[] {
  const audiences = new Map<string, Audience<R>>();
  for (const reader of readers) {
    try {
      const rule = !denial(model, reader.viewer) && ruleFor(model, "read", reader.viewer);
      if (rule) audiences.getOrInsert(fingerprint(model, rule, adapter), { rule, readers: [] }).readers.push(reader);
    } catch (error) {
      giveUp(`One client's changes of ${model.name}`, error);
    }
  }
  return [...audiences.values()];
}

async function matching(
  model: ModelMeta,
  rows: readonly Instance[],
  conditions: readonly Condition[],
  exact: ExactColumns,
  adapter: Adapter,
): Promise<Set<Instance>> {
  const asker: Asker = { testOf: (row) => testOfValues(model, row, (scope) => scope.where(conditions)) };
  const [condition, questions] = [allOf(conditions), [] as Question[]];
  const seen = rows.map((row) => orAsk(matches(condition, row, exact), asker, row, questions));
  await askDatabase(adapter, questions);
  return new Set(rows.filter((_, i) => answerTo(seen[i])));
}

/** For each entry of the model's table, the changes that it amounts to, with their readers. Throws only in an outage. */
export async function bareChanges<R extends Reader>(
  model: ModelMeta,
  entries: readonly LogEntry[],
  exact: ExactColumns,
  adapter: Adapter,
  everyone: readonly R[],
): Promise<ModelChange<R>[][]> {
  const audiences = audiencesOf(model, everyone, adapter);
  if (audiences.length === 0) return [];
  try {
    const scopes = visibleRows(model, undefined);
    const pairs = entries.map((entry) => loggedRows(model, entry, adapter));
    const rows = pairs.flat().filter((row) => row !== undefined);
    // A filter lets no row through that lacks a value: it would be taken for NULL, which the filter may ask for.
    const isWhole = (row: Instance): boolean => model.fields.every(({ property }) => row[property] !== undefined);
    const changes = entries.map((): ModelChange<R>[] => []);
    for (const { rule, readers } of audiences) {
      const [some, conditions] = rule === true ? [rows, scopes] : [rows.filter(isWhole), [...scopes, rule]];
      const visible = await matching(model, some, conditions, exact, adapter)
        .catch((error) => giveUp(`Some clients' changes of ${model.name}`, error));
      for (const [i, { op }] of entries.entries()) {
        const seen = op === "truncate" ? [{ op }] : visible ? changesBetween(model, pairs[i], visible) : [];
        for (const change of seen) if (change) changes[i].push({ ...change, model, readers });
      }
    }
    return changes;
  } catch (error) {
    return giveUp(`${entries.length} change(s) of ${model.name}`, error) ?? [];
  }
}
