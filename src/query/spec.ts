/** The query as a value. Server code and the generated APIs all build this, and one planner turns it into SQL. */
import type { Adapter } from "../database/adapter.ts";
import { chooseAdapter } from "../database/choose_adapter.ts";
import type { ReadMeter } from "../database/read_meter.ts";
import type { Field } from "../model/fields.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { Relation } from "../model/relations.ts";
import type { Expr, RowLock } from "../sql/tree.ts";
import type { Viewer } from "./access/access.ts";
import type { Condition } from "./filters/conditions.ts";
import type { Nearest } from "./filters/nearest.ts";

/** Where a query runs, and for whom. Rows pass it on to their lazy loads and saves. */
export interface Context {
  readonly adapter?: Adapter;
  /** The client on whose behalf it runs. Server code has none, and is unrestricted. */
  readonly viewer?: Viewer;
  /** Its instances go to resolvers, which are server code, so they keep the values that the viewer may not read. */
  readonly revealed?: boolean;
  /** Replicas may lag behind a write that was just made. */
  readonly primary?: boolean;
}

export type SortTerm =
  /** A `tieBreaker` is a part of the key that Rex added. */
  & { readonly descending: boolean; readonly tieBreaker?: boolean }
  /** An expression with a `measure` is a float that depends on its row alone. The measure is JSON that says which. */
  & ({ readonly via: readonly Relation[]; readonly field: Field } | {
    readonly raw: Expr;
    readonly measure?: unknown;
    readonly nullable?: false;
  });

/** Which of a model's own scopes apply. */
export interface Visibility {
  readonly trashed?: "with" | "only";
  readonly unscoped?: boolean;
}

export interface QuerySpec extends Visibility {
  readonly model: ModelMeta;
  readonly context: Context;
  readonly conditions: readonly Condition[];
  readonly order: readonly SortTerm[];
  /** Present once it is a search. They are its order, where it has no other. */
  readonly ranks?: readonly SortTerm[];
  readonly nearest?: Nearest;
  readonly limit?: number;
  readonly offset?: number;
  readonly includes?: ReadonlyMap<Relation, QuerySpec>;
  readonly counts?: ReadonlyMap<Relation, QuerySpec>;
  readonly select?: readonly Field[];
  /** Rex chose `select` itself, keys that the viewer may not read included, and keeps those from the viewer. */
  readonly vetted?: boolean;
  readonly distinct?: boolean;
  readonly lock?: RowLock;
  readonly signal?: AbortSignal;
  /** A client's request has one, which bounds what all its statements read. */
  readonly meter?: ReadMeter;
}

export function specOf(model: ModelMeta, context: Context = {}): QuerySpec {
  return { model, context, conditions: [], order: [] };
}

export function narrowed(spec: QuerySpec, condition: Condition | undefined): QuerySpec {
  return condition ? { ...spec, conditions: [...spec.conditions, condition] } : spec;
}

export function isPaged({ limit, offset }: QuerySpec): boolean {
  return limit !== undefined || offset !== undefined;
}

/** Settles which database a query runs on. A transaction that it was bound to and that has ended refuses it. */
export function settled(context: Context): Context & { readonly adapter: Adapter } {
  return context.adapter ? context as Context & { adapter: Adapter } : { ...context, adapter: chooseAdapter() };
}
