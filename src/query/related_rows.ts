import type { Adapter } from "../database/adapter.ts";
import { chooseAdapter } from "../database/choose_adapter.ts";
import { QueryError, UniqueViolationError } from "../errors/errors.ts";
import { checkOptions } from "../errors/hints.ts";
import { ModelMeta } from "../model/metadata.ts";
import type { Relation } from "../model/relations.ts";
import type { Viewer } from "./access/access.ts";
import { assertKeyStored, clientOf, contextOf } from "./access/concealing.ts";
import { build } from "./instances/assign.ts";
import { asTarget, isStored } from "./instances/parents.ts";
import { type Instance, stateOf } from "./instances/row_state.ts";
import { restoreOnRollback } from "./instances/row_turns.ts";
import { Query } from "./query.ts";
import { unload } from "./reading/hydrate.ts";
import { type Context, narrowed, specOf } from "./spec.ts";
import type { Values } from "./types.ts";
import { assertWritable, link, relink, unlink } from "./writing/children.ts";

const CLASH_RETRIES = 3;

function hasJoinModel({ link, hops }: Relation): boolean {
  return link === "junction" && hops[0].table instanceof ModelMeta;
}

/**
 * The rows of one instance's to-many relation. Each change is written at once, in one transaction.
 * @internal
 */
export class RelatedRows<T> {
  readonly #row: Instance;
  readonly #relation: Relation;

  constructor(row: Instance, relation: Relation) {
    const { model, property, many } = relation;
    if (!many) throw new QueryError(`${model.name}.${property} holds one row. Assign it, and save.`);
    if (!isStored(row)) {
      throw new QueryError(`Save this ${model.name} before using its ${property}, or assign them and save.`);
    }
    this.#row = row;
    this.#relation = relation;
  }

  /** A query of just these rows. */
  query(): Query<T> {
    const [relation, row] = [this.#relation, this.#row];
    const key = relation.hops[0].from.map((field) => row[field.property]);
    return new Query(narrowed(specOf(relation.target, this.#context()), { kind: "belongs", relation, key }));
  }

  /** Links rows, saving those that are new. `through` fills the other columns of a join model. */
  async add(rows: T | readonly T[], options: { readonly through?: object } = {}): Promise<void> {
    checkOptions("A link", options, ["through"], QueryError);
    if (options.through && !hasJoinModel(this.#relation)) {
      throw new QueryError(
        `${this.#relation.model.name}.${this.#relation.property} has no join model to give values to.`,
      );
    }
    await this.#change(
      rows,
      (targets, tx, viewer) => link(this.#row, this.#relation, targets, tx, viewer, options.through),
    );
  }

  /** Takes the links away. The rows themselves stay. */
  async remove(rows: T | readonly T[]): Promise<void> {
    await this.#change(rows, (targets, tx, viewer) => unlink(this.#row, this.#relation, targets, tx, viewer));
  }

  /** Makes these the only linked rows. */
  async set(rows: readonly T[]): Promise<void> {
    await this.#change(rows, (targets, tx, viewer) => relink(this.#row, this.#relation, targets, tx, viewer));
  }

  /** Inserts a row that is linked to this one. */
  async create(values: Values<T>, options: { readonly through?: object } = {}): Promise<T> {
    const row = build(this.#relation.target, values, this.#context()) as T;
    await this.add(row, options);
    return row;
  }

  #context(): Context & { adapter: Adapter } {
    assertKeyStored(this.#row, this.#relation);
    const context = contextOf(this.#row);
    return { ...context, adapter: chooseAdapter(undefined, context.adapter) };
  }

  async #change(
    rows: T | readonly T[],
    work: (targets: Instance[], tx: Adapter, viewer: Viewer | undefined) => Promise<void>,
  ): Promise<void> {
    const [row, relation] = [this.#row, this.#relation];
    assertWritable(relation);
    const targets = [rows].flat().map((target) => asTarget(relation, target));
    const change = async (tx: Adapter): Promise<void> => {
      restoreOnRollback(row, tx);
      await work(targets, tx, clientOf(row));
      unload(row, relation);
      stateOf(row).context = { ...stateOf(row).context, primary: true };
    };
    // Another transaction may just have made the same link, which the next try sees. No hook may run twice.
    const isRepeatable = relation.link === "junction" && !hasJoinModel(relation) && targets.every(isStored);
    for (let retries = isRepeatable ? CLASH_RETRIES : 0;; retries--) {
      try {
        return await this.#context().adapter.transaction(change);
      } catch (error) {
        if (retries === 0 || !(error instanceof UniqueViolationError)) throw error;
      }
    }
  }
}
