/** What Rex remembers about an instance, out of its owner's sight. */
import type { Session } from "../../database/session.ts";
import type { Field } from "../../model/fields.ts";
import { metaOf, type ModelMeta } from "../../model/metadata.ts";
import type { Class } from "../../model/options.ts";
import type { Expr } from "../../sql/tree.ts";
import type { Context } from "../spec.ts";

/** A relation as it was loaded or last saved. */
export interface Linked {
  readonly value: unknown;
  /** For a relation that this row points through: its foreign key at that time. */
  readonly key?: string;
}

/** A write that is under way, and the session from which it was called. */
export interface Turn {
  readonly done: Promise<void>;
  readonly session?: Session;
}

export interface RowState {
  context: Context;
  /** The stored values, by field. A row that was never saved has none. */
  snapshot?: unknown[];
  deleted?: boolean;
  /** The rows that were loaded with this one. A lazy load serves them all. */
  cohort?: readonly Instance[];
  linked?: Map<string, Linked>;
  loading?: Map<string, Promise<void>>;
  /** The properties that `withCount` added. */
  counts?: readonly string[];
  /** What the initializers gave a user's new row. */
  presets?: Instance;
  /** The fields that the row being linked to is setting, which need no check of their own. */
  linkedBy?: readonly Field[];
  turn?: Turn;
  /** During an upsert: the condition that finds the stored row that this one stands for. */
  upserts?: (row: Instance) => Expr;
}

const UNBOUND: Context = {};

let readState: (row: object) => RowState;

/**
 * `BaseModel`'s base. A private field is several times cheaper than a WeakMap.
 * @internal
 */
export class Stateful {
  // The usual properties are there from the start, so that all states have one layout.
  readonly #state: RowState = {
    context: UNBOUND,
    snapshot: undefined,
    cohort: undefined,
    linked: undefined,
    turn: undefined,
  };

  static {
    readState = (row) => (row as Stateful).#state;
  }
}

/** An instance, with its properties open to be read and written by name. */
export type Instance = Record<string, unknown>;

export function stateOf(row: object): RowState {
  return readState(row);
}

export function modelOf(row: object): ModelMeta {
  return metaOf(row.constructor as Class);
}
