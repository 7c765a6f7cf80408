/** A request as one viewer's rules shape it: what it reads, what it depends on, and who can share it. */
import type { Field } from "../../model/fields.ts";
import type { ModelMeta, TableMeta } from "../../model/metadata.ts";
import type { Relation } from "../../model/relations.ts";
import type { Verdict, Viewer } from "../../query/access/access.ts";
import { forbiddenFields } from "../../query/access/concealing.ts";
import { testOfValues } from "../../query/access/matching.ts";
import type { Condition } from "../../query/filters/conditions.ts";
import type { Instance } from "../../query/instances/row_state.ts";
import { planSelect, totalOrder, whereOf } from "../../query/reading/planner.ts";
import { isPaged, type QuerySpec, type SortTerm, specOf } from "../../query/spec.ts";
import { visibleRows } from "../../query/access/visibility.ts";
import { withWireQuery } from "../../query/wire.ts";
import { jsonText } from "../../sql/codecs.ts";
import type { Dialect } from "../../sql/dialect.ts";
import type { Expr } from "../../sql/tree.ts";
import type { LiveRequest, LiveRow } from "./contract.ts";
import type { Asker } from "./questions.ts";
import { describe, describeByUser } from "./signatures.ts";
import { allOf, among, Survey, type Watch } from "./watches.ts";

/** A query, or one of its includes. */
export interface Level {
  readonly spec: QuerySpec;
  /** Says which columns the viewer may not read. Rows look the same to all for whom it is the same. */
  readonly view: string;
  readonly below: readonly (Level & { readonly key: string; readonly relation: Relation })[];
}

function levelOf(model: ModelMeta, { query, includes }: LiveRequest, viewer: Viewer): Level {
  return {
    spec: withWireQuery(specOf(model, { viewer, revealed: true, primary: true }), query),
    view: forbiddenFields(model, viewer).map(({ index }) => index).join(),
    below: includes.map(({ key, relation, ...request }) => ({
      key,
      relation,
      ...levelOf(relation.target, request, viewer),
    })),
  };
}

/** Gives the fields of the sorted rows that their place depends on. */
function surveyOrder(survey: Survey, order: readonly SortTerm[], viewer: Viewer | undefined): Field[] {
  return order.flatMap((term) => {
    if (!("field" in term)) return [];
    return term.via.reduceRight<readonly Field[]>((read, relation) => survey.relation(relation, viewer, { read }), [
      term.field,
    ]);
  });
}

function surveyBelow(survey: Survey, { below }: Level, rows: readonly LiveRow[]): void {
  below.forEach((level, i) => {
    const { relation, spec } = level;
    const { viewer } = spec.context;
    const children = [...new Set(rows.flatMap(({ included }) => included[i]))];
    const valuesOf = (field: Field, from: readonly LiveRow[]): unknown[] => from.map(({ row }) => row[field.property]);
    const { hops, target } = relation;
    const known: Condition[] = [among(hops[0].table, hops[0].to[0], valuesOf(hops[0].from[0], rows))];
    // Unless something can keep a linked row out, the rows that are there are all that matter.
    if (hops.length > 1 && spec.conditions.length + visibleRows(target, viewer).length === 0 && !isPaged(spec)) {
      const [key] = hops.at(-1)!.to;
      known[hops.length - 1] = among(target, key, valuesOf(key, children));
    }
    survey.relation(relation, viewer, { asked: spec.conditions, read: target.fields, known });
    surveyOrder(survey, spec.order, viewer);
    surveyBelow(survey, level, children);
  });
}

export class Selection implements Asker {
  /** It keeps the rules' answers, so that a change in the asker's rights does not reach those who share with it. */
  readonly viewer: Viewer;
  readonly root: Level;
  /** The same for all who would get the same. */
  readonly signature: string;
  readonly isVolatile: boolean;
  /** The watch on the query's own rows. */
  readonly own: Watch;
  /** The fields that decide whether a row matches, and those that decide its place. */
  readonly tested: readonly Field[];
  readonly sorted: readonly Field[];
  readonly order: readonly SortTerm[];
  readonly #filters: readonly Watch[];

  constructor(
    readonly model: ModelMeta,
    readonly request: LiveRequest,
    asker: Viewer,
    readonly dialect: Dialect,
  ) {
    const verdicts: { columns: Map<Field, boolean>; rows?: Map<TableMeta, Verdict> } = {
      columns: new Map(),
      rows: new Map(),
    };
    const viewer = this.viewer = { ...asker, verdicts };
    const { spec } = this.root = levelOf(model, request, viewer);
    const description = describe(this.root, planSelect(spec), dialect);
    const survey = new Survey(dialect);
    const conditions = [...visibleRows(model, viewer), ...spec.conditions];
    this.own = { table: model, condition: allOf(conditions) };
    this.tested = survey.conditions(model, conditions, viewer);
    survey.behind(model);
    this.order = totalOrder(spec);
    this.sorted = surveyOrder(survey, this.order, viewer);
    this.#filters = [...survey.watches];
    surveyBelow(survey, this.root, []);
    this.isVolatile = survey.isVolatile;
    this.signature = jsonText(
      this.isVolatile ? describeByUser(this.root, request, viewer, [this.own, ...survey.watches]) : description,
    );
    // The time moves on. Such a selection is one user's alone.
    if (this.isVolatile) verdicts.rows = undefined;
  }

  testOf(row: Instance): Expr {
    return testOfValues(this.model, row, (scope) => whereOf(scope, this.root.spec), this.viewer);
  }

  /** The same request, with the rules asked again. */
  renewed(viewer: Viewer = this.viewer): Selection {
    return new Selection(this.model, this.request, viewer, this.dialect);
  }

  /** The watches on everything else, while the result is `rows`. */
  others(rows: readonly LiveRow[] = []): Watch[] {
    const survey = new Survey(this.dialect);
    surveyBelow(survey, this.root, rows);
    return [...this.#filters, ...survey.watches];
  }
}
