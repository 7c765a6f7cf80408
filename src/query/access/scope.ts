/**
 * Turns conditions into SQL. Every table that a query touches is entered here, which is where its scopes and
 * access rules apply.
 */
import { ModelError, QueryError } from "../../errors/errors.ts";
import type { Field } from "../../model/fields.ts";
import { ModelMeta, type TableMeta } from "../../model/metadata.ts";
import type { Hop, Relation } from "../../model/relations.ts";
import {
  allOf,
  ALWAYS,
  anyOf,
  column,
  compare,
  exists,
  inList,
  inSelect,
  isNull,
  keyword,
  like,
  list,
  negate,
  NEVER,
  spell,
  spelled,
  value,
} from "../../sql/expressions.ts";
import { accept } from "../../sql/forms.ts";
import type { Expr, FieldRef, Join, Select, Selection, Source } from "../../sql/tree.ts";
import type { Condition } from "../filters/conditions.ts";
import type { FieldTest, Subject } from "../filters/field_tests.ts";
import type { Visibility } from "../spec.ts";
import { assertAccess, assertMayFollow, assertMayRead, type Verdict, type Viewer } from "./access.ts";
import { visibleRows } from "./visibility.ts";

const MAX_SCOPE_DEPTH = 16;

/** What all the tables of one statement share. */
interface Planning {
  aliases: number;
  scopeDepth: number;
}

/** The rows at the far end of a relation, for any parent. */
export interface Reach {
  readonly scope: Scope;
  readonly source: Source;
  readonly joins: readonly Join[];
  readonly where: Expr;
  /** What has to equal the parent's fields. */
  readonly parentKey: readonly Expr[];
}

const ONE: readonly Selection[] = [{ expr: keyword("1") }];

function equal(left: readonly Expr[], right: readonly Expr[]): Expr {
  return allOf(left.map((item, i) => compare(item, "=", right[i])));
}

/** An expression that is made once its table has a place in a statement, and a viewer. */
export function inScope(build: (scope: Scope) => Expr): Expr {
  return { kind: "field", name: "", build };
}

/** One table, as it appears at one place in a statement. */
export class Scope {
  readonly #planning: Planning;
  readonly #locate?: (field: Field) => Expr;

  private constructor(
    readonly table: TableMeta,
    readonly alias: string,
    readonly viewer: Viewer | undefined,
    planning: Planning,
    locate?: (field: Field) => Expr,
  ) {
    assertAccess(table, viewer);
    this.#planning = planning;
    this.#locate = locate;
  }

  /** The outermost table goes by its own name: not every database lets an UPDATE or DELETE give it another. */
  static root(table: TableMeta, viewer: Viewer | undefined, locate?: (field: Field) => Expr): Scope {
    return new Scope(table, table.table.name, viewer, { aliases: 0, scopeDepth: 0 }, locate);
  }

  get source(): Source {
    return { from: this.table.table, alias: this.alias === this.table.table.name ? undefined : this.alias };
  }

  /** Aliases are counters, so that they never grow past a database's limit. */
  enter(table: TableMeta): Scope {
    return new Scope(table, this.#nextAlias(), this.viewer, this.#planning);
  }

  column(field: Field): Expr {
    return this.#locate?.(field) ?? column(field.column.name, this.alias);
  }

  /** A column that the query itself names, as opposed to one that Rex needs. */
  named(field: Field): Expr {
    assertMayRead(this.table, field, this.viewer);
    return this.column(field);
  }

  columns(fields: readonly Field[]): Expr[] {
    return fields.map((field) => this.column(field));
  }

  /** A user's expression, in which `field(…)` names this table's properties. */
  around(body: Expr, allowIncoming = false): Expr {
    const resolve = ({ name, incoming, build }: FieldRef): Expr => {
      if (build) return build(this as never);
      const field = (this.table as ModelMeta).field(name, `Cannot use ${this.table.name}'s`);
      if (!incoming) return this.named(field);
      if (!allowIncoming) throw new QueryError(`incoming("${name}") has a meaning only in an upsert's update.`);
      return spelled(({ spelling }) => spelling.incoming(field.column.name));
    };
    return { kind: "scoped", body, resolve };
  }

  /** The rows that exist as far as this query is concerned. */
  visible(visibility?: Visibility): Expr {
    return this.where(visibleRows(this.table, this.viewer, visibility));
  }

  allowed(verdict: Verdict): Expr {
    return verdict === true ? ALWAYS : verdict === false ? NEVER : this.#condition(verdict);
  }

  where(conditions: readonly Condition[]): Expr {
    return allOf(conditions.map((condition) => this.#condition(condition)));
  }

  reach(relation: Relation, visibility?: Visibility, ofParents?: (parentKey: readonly Expr[]) => Expr): Reach {
    assertMayFollow(relation, this.viewer);
    const { hops, link } = relation;
    const last = hops.at(-1)!;
    const scope = this.enter(last.table);
    const own = { scope, source: scope.source, where: scope.visible(visibility) };
    if (hops.length === 1) return { ...own, joins: [], parentKey: scope.columns(last.to) };
    // A plain join table has each pair once. Any other path may reach a row twice.
    const links = this.#links(hops, link === "path" || hops[0].table instanceof ModelMeta, ofParents);
    const alias = this.#nextAlias();
    const on = equal(last.to.map((_, i) => column(`c${i}`, alias)), scope.columns(last.to));
    const parentKey = hops[0].to.map((_, i) => column(`p${i}`, alias));
    return { ...own, joins: [{ type: "INNER", from: links, alias, on }], parentKey };
  }

  /** A row for each way in which a path leads from these parents to some row. There can be very many. */
  ways({ hops }: Relation, ofParents: (parentKey: readonly Expr[]) => Expr): Select {
    return this.#links(hops, false, ofParents);
  }

  /** A subquery of this row's related rows. */
  related(
    relation: Relation,
    shape: (scope: Scope) => { columns: readonly Selection[]; where?: Expr },
    visibility?: Visibility,
  ): Select {
    const { scope, source, joins, where, parentKey } = this.reach(relation, visibility);
    const shaped = shape(scope);
    const ofThisRow = equal(parentKey, this.columns(relation.hops[0].from));
    return { kind: "select", columns: shaped.columns, source, joins, where: allOf([ofThisRow, where, shaped.where]) };
  }

  /** The same table, for a filter that the model itself declares. */
  #trusted(): Scope {
    return this.viewer ? new Scope(this.table, this.alias, undefined, this.#planning, this.#locate) : this;
  }

  /** Whether some related row passes `test`. */
  #any(relation: Relation, test: (scope: Scope) => Expr): Expr {
    const { scope, source, joins, where, parentKey } = this.reach(relation);
    const own = this.columns(relation.hops[0].from);
    const tested = test(scope);
    const passing = allOf([equal(parentKey, own), where, tested]);
    const correlated = exists({ kind: "select", columns: ONE, source, joins, where: passing });
    if (!this.viewer || relation.link === "own") return correlated;
    // Nested EXISTS costs the product of its levels. Where that could not be stopped, each table is read just once.
    const listed = this.#hopByHop(relation.hops, scope, allOf([where, tested]));
    return spelled(({ supports }) => supports.cancelling ? correlated : listed);
  }

  /** Whether these hops lead from this row to one of `last` that is `passing`. */
  #hopByHop([{ from, table, to }, ...rest]: readonly Hop[], last: Scope, passing: Expr): Expr {
    const next = rest.length > 0 ? this.enter(table) : last;
    const [own, theirs] = [this.columns(from), next.columns(to)];
    const present = (keys: readonly Expr[]): Expr => allOf(keys.map((key) => negate(isNull(key))));
    const onward = rest.length > 0 ? allOf([next.visible(), next.#hopByHop(rest, last, passing)]) : passing;
    const columns = theirs.map((expr) => ({ expr }));
    const reached: Select = { kind: "select", columns, source: next.source, where: allOf([present(theirs), onward]) };
    return allOf([present(own), inSelect(spell`(${list(own)})`, reached)]);
  }

  #nextAlias(): string {
    return `_t${++this.#planning.aliases}`;
  }

  /** The pairs of parent and target keys that the tables in between make. */
  #links(hops: readonly Hop[], distinct: boolean, ofParents?: (parentKey: readonly Expr[]) => Expr): Select {
    const scopes = hops.slice(0, -1).map((hop) => this.enter(hop.table));
    const named = (prefix: string, exprs: Expr[]): Selection[] => exprs.map((expr, i) => ({ expr, alias: prefix + i }));
    return {
      kind: "select",
      distinct,
      columns: [...named("p", scopes[0].columns(hops[0].to)), ...named("c", scopes.at(-1)!.columns(hops.at(-1)!.from))],
      source: scopes[0].source,
      joins: scopes.slice(1).map((scope, i) => ({
        type: "INNER",
        ...scope.source,
        on: equal(scope.columns(hops[i + 1].to), scopes[i].columns(hops[i + 1].from)),
      })),
      where: allOf([ofParents?.(scopes[0].columns(hops[0].to)), ...scopes.map((scope) => scope.visible())]),
    };
  }

  #declared(condition: Condition): Expr {
    if (++this.#planning.scopeDepth > MAX_SCOPE_DEPTH) {
      throw new ModelError(`The defaultScope of ${this.table.name} leads back to itself through relations.`);
    }
    const expr = this.#trusted().#condition(condition);
    this.#planning.scopeDepth--;
    return expr;
  }

  #condition(condition: Condition): Expr {
    switch (condition.kind) {
      case "and":
        return this.where(condition.operands);
      case "or":
        return anyOf(condition.operands.map((operand) => this.#condition(operand)));
      case "not":
        return negate(this.#condition(condition.operand));
      case "raw":
        return this.around(condition.expr);
      case "rule":
        return this.#declared(condition.operand);
      case "some":
        return this.#any(condition.relation, (scope) => scope.where([condition.operand]));
      case "every":
        // A row for which the condition is NULL does not match it either.
        return negate(
          this.#any(condition.relation, (scope) => spell`(${scope.where([condition.operand])}) IS NOT TRUE`),
        );
      case "belongs":
        return this.#belongs(condition.relation, condition.key);
      default:
        return this.#test(condition);
    }
  }

  #belongs(relation: Relation, key: readonly unknown[]): Expr {
    assertMayFollow(relation, this.viewer);
    const { hops } = relation;
    const values = hops[0].from.map(({ column }, i) => value(accept(key[i], column), column));
    const own = this.columns(hops.at(-1)!.to);
    if (hops.length === 1) return equal(own, values);
    const links = this.#links(hops, false);
    const parentKey = links.columns.slice(0, key.length).map(({ expr }) => expr);
    const where = allOf([links.where, equal(parentKey, values)]);
    return inSelect(spell`(${list(own)})`, { ...links, columns: links.columns.slice(key.length), where });
  }

  #subject({ field, expr, path, type }: Subject): Expr {
    const whole = expr ?? this.named(field!);
    return path ? spelled(({ spelling }) => spelling.jsonValue(whole, path, type.type as "json")) : whole;
  }

  #test(test: FieldTest): Expr {
    const { type } = test.subject;
    const left = this.#subject(test.subject);
    switch (test.kind) {
      case "null":
        return isNull(left);
      case "compare":
        return compare(left, test.operator, value(test.value, type), type);
      case "compareExpr":
        return compare(left, test.operator, this.around(test.expr), type);
      case "in":
        return inList(left, test.values, type);
      case "inSelect":
        return inSelect(left, test.select);
      case "like":
        return like(left, test.pattern, test.ignoreCase);
      case "has":
        return spelled(({ spelling }) => spelling.arrayHas(left, test.value, type));
    }
  }
}
