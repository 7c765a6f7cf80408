/** Measures the `_distance` fields. Checking a vector costs far more than measuring it, so each is checked once. */
import type { ModelMeta } from "../model/metadata.ts";
import type { WireQuery } from "../protocol/wire_query.ts";
import { assertMayRead } from "../query/access/access.ts";
import type { Nearest } from "../query/filters/nearest.ts";
import type { Instance } from "../query/instances/row_state.ts";
import { wireNearest } from "../query/wire.ts";
import { accept } from "../sql/forms.ts";
import { distanceBetween } from "../sql/vectors.ts";
import type { Run } from "./execution/run.ts";
import type { FieldNode } from "./library.ts";

/** Those of one model, in one run. */
export class Distances {
  readonly #asked = new Map<FieldNode, Nearest | { refusal: unknown }>();
  /** A row's fields run together, so only the vectors of the latest row are kept. */
  readonly #stored = new Map<unknown, number[] | null>();
  #row?: Instance;

  constructor(readonly run: Run, readonly model: ModelMeta) {}

  of(row: Instance, node: FieldNode, from: NonNullable<WireQuery["nearest"]>): number | null {
    const asked = this.#asked.getOrInsertComputed(node, () => this.#checked(from));
    if ("refusal" in asked) throw asked.refusal;
    const { field, to, metric } = asked;
    if (this.#row !== row) this.#stored.clear();
    this.#row = row;
    const read = (): number[] | null => accept(row[field.property] ?? null, field.column) as number[] | null;
    const stored = this.#stored.getOrInsertComputed(field, read);
    return stored && distanceBetween(stored, to, metric);
  }

  #checked(from: NonNullable<WireQuery["nearest"]>): Nearest | { refusal: unknown } {
    try {
      const nearest = wireNearest(this.model, from);
      assertMayRead(this.model, nearest.field, this.run.viewer);
      return nearest;
    } catch (refusal) {
      return { refusal };
    }
  }
}
