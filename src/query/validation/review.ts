/**
 * Validates a write together with the new rows nested in it. Each row is checked by its own save, when its keys are
 * known. Once one has failed, those that were not reached are only checked, so that one error holds every problem.
 */
import type { Adapter } from "../../database/adapter.ts";
import { ValidationError, type ValidationIssue } from "../../errors/errors.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import { fillInitialValues } from "../instances/assign.ts";
import { isStored, linkParents } from "../instances/parents.ts";
import type { Instance } from "../instances/row_state.ts";
import { isBeingWritten, restoreOnRollback } from "../instances/row_turns.ts";
import { changesOf } from "../instances/snapshots.ts";
import { assignedChildren } from "../writing/children.ts";
import { runHooks } from "../writing/hooks.ts";
import type { Write } from "../writing/saving.ts";
import { issuesOf } from "./validation.ts";

/** A row that is saved on behalf of another. */
interface Nested {
  readonly path: string;
  readonly row: Instance;
  /** The fields that the other's save will fill. */
  readonly coming: readonly Field[];
}

interface Walk {
  readonly adapter: Adapter;
  readonly seen: Set<Instance>;
  /** The write has failed and will be rolled back, so the hooks that fill in values can run. */
  readonly afterFailure: boolean;
}

const culprits = new WeakMap<ValidationError, Instance>();

/** Notes which related row's save threw this. */
export function blame(error: unknown, row: Instance): unknown {
  if (error instanceof ValidationError) culprits.set(error, row);
  return error;
}

export function culpritOf(error: ValidationError): Instance | undefined {
  return culprits.get(error);
}

export function under(prefix: string, issues: readonly ValidationIssue[]): ValidationIssue[] {
  return issues.map(({ path, message }) => ({ path: prefix && path ? `${prefix}.${path}` : prefix || path, message }));
}

function nestedIn(row: Instance): Nested[] {
  const [parents, children] = [linkParents(row), assignedChildren(row)];
  if (parents.length + children.length === 0) return [];
  return [...parents, ...children].flatMap(({ property, many, link, target, hops }) =>
    [row[property]].flat().flatMap((item, i) =>
      item instanceof target.Class
        ? {
          path: many ? `${property}.${i}` : property,
          row: item as Instance,
          coming: link === "target" ? hops[0].to : [],
        }
        : []
    )
  );
}

/** The problems of a row whose save did not get as far as validation. */
async function dryRun(row: Instance, coming: readonly Field[], walk: Walk): Promise<ValidationIssue[]> {
  const { adapter, afterFailure } = walk;
  const check = (): ValidationIssue[] | Promise<ValidationIssue[]> =>
    issuesOf(row, adapter, [...coming, ...linkParents(row).flatMap(({ hops }) => hops[0].from)]);
  if (!afterFailure) return await check();
  restoreOnRollback(row, adapter);
  const operation = isStored(row) ? "update" : "create";
  try {
    if (operation === "create") fillInitialValues(row);
    await runHooks(row, "beforeValidate", () => ({ operation, adapter, changes: changesOf(row) }));
    return await check();
  } catch {
    // A hook or a rule may need a key that the failed row never got. What was found must not be lost to that.
    return [];
  }
}

async function issuesBelow({ path, row, coming }: Nested, walk: Walk): Promise<ValidationIssue[]> {
  if (isStored(row) || isBeingWritten(row) || walk.seen.has(row)) return [];
  walk.seen.add(row);
  return under(path, await issuesFrom(row, coming, walk));
}

async function issuesFrom(row: Instance, coming: readonly Field[], walk: Walk): Promise<ValidationIssue[]> {
  const issues = [await dryRun(row, coming, walk)];
  for (const nested of nestedIn(row)) issues.push(await issuesBelow(nested, walk));
  return issues.flat();
}

/** What is wrong with a row and the new rows nested in it. It runs no hook and writes nothing. */
export function issuesWithNested(row: Instance, adapter: Adapter): Promise<ValidationIssue[]> {
  return issuesFrom(row, [], { adapter, seen: new Set([row]), afterFailure: false });
}

function errorOf(
  model: ModelMeta,
  byRow: readonly ValidationIssue[][],
  { many }: Pick<Write, "many">,
): ValidationError {
  return new ValidationError(model.name, byRow.flatMap((issues, i) => under(many ? `${i}` : "", issues)));
}

/** Row by row, after those that are `found`. It is a promise only if some row's check is. */
function ownIssues(
  rows: readonly Instance[],
  adapter: Adapter,
  found: ValidationIssue[][] = [],
): ValidationIssue[][] | Promise<ValidationIssue[][]> {
  while (found.length < rows.length) {
    const issues = issuesOf(rows[found.length], adapter);
    if (issues instanceof Promise) return issues.then((known) => (found.push(known), ownIssues(rows, adapter, found)));
    found.push(issues);
  }
  return found;
}

/** Validates rows that have none nested in them. */
export function checkAlone(
  model: ModelMeta,
  rows: readonly Instance[],
  adapter: Adapter,
  write: Write,
): void | Promise<void> {
  const judge = (byRow: ValidationIssue[][]): void => {
    if (byRow.some((issues) => issues.length > 0)) throw errorOf(model, byRow, write);
  };
  const found = ownIssues(rows, adapter);
  return found instanceof Promise ? found.then(judge) : judge(found);
}

/** The validation of one write. It is made before anything is saved, while the nested rows can still be told. */
export class Review {
  readonly #nested: readonly Nested[][];
  /** Each row's own problems, once they are known. */
  #own?: ValidationIssue[][];
  #failure?: ValidationError;

  constructor(
    private readonly model: ModelMeta,
    private readonly rows: readonly Instance[],
    private readonly write: Pick<Write, "many" | "validate">,
  ) {
    this.#nested = rows.map(nestedIn);
  }

  /** Throws if the rows themselves have problems. */
  async check(adapter: Adapter): Promise<void> {
    const own = this.#own = await ownIssues(this.rows, adapter);
    if (own.some((issues) => issues.length > 0)) throw this.#failure = errorOf(this.model, own, this.write);
  }

  /** The error that stopped the write, with the problems of all the other rows if it is one of validation. */
  async completed(error: unknown, adapter: Adapter): Promise<unknown> {
    if (!(error instanceof ValidationError)) return error;
    const culprit = this.#nested.flat().find(({ row }) => row === culprits.get(error));
    if (!culprit && error !== this.#failure) return error;
    const walk = { adapter, seen: new Set(culprit ? [culprit.row] : []), afterFailure: true };
    const byRow: ValidationIssue[][] = [];
    for (const [i, row] of this.rows.entries()) {
      const issues = [this.#own?.[i] ?? (this.write.validate === false ? [] : await dryRun(row, [], walk))];
      for (const nested of this.#nested[i]) {
        issues.push(nested === culprit ? under(nested.path, error.issues) : await issuesBelow(nested, walk));
      }
      byRow.push(issues.flat());
    }
    return errorOf(this.model, byRow, this.write);
  }
}
