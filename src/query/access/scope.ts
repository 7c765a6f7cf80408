/**
 * Turns conditions into SQL. Every table that a query touches is entered here, which is where its scopes and
 * access rules apply.
 */
import { ModelError, QueryError } from "../../errors/errors.ts";
import type { Field } from "../../model/fields.ts";
import type { ModelMeta, TableMeta } from "../../model/metadata.ts";
import type { Relation } from "../../model/relations.ts";
import {
  allOf,
  ALWAYS,
  anyOf,
  column,
  compare,
  inList,
  inSelect,
  isNull,
  like,
  negate,
  NEVER,
  spell,
  spelled,
  value,
} from "../../sql/expressions.ts";
import type { Expr, FieldRef, Select, Selection, Source } from "../../sql/tree.ts";
import type { Condition } from "../filters/conditions.ts";
import type { FieldTest, Subject } from "../filters/field_tests.ts";
import type { Visibility } from "../spec.ts";
import { assertAccess, assertMayRead, type Verdict, type Viewer } from "./access.ts";
import { anyRelated, belongs, equal, reach } from "./relation_sql.ts";
import { visibleRows } from "./visibility.ts";

const MAX_SCOPE_DEPTH = 16;

/** What all the tables of one statement share. */
interface Planning {
  aliases: number;
  scopeDepth: number;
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
  nextAlias(): string {
    return `_t${++this.#planning.aliases}`;
  }

  enter(table: TableMeta): Scope {
    return new Scope(table, this.nextAlias(), this.viewer, this.#planning);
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

  /** A subquery of this row's related rows. */
  related(
    relation: Relation,
    shape: (scope: Scope) => { columns: readonly Selection[]; where?: Expr },
    visibility?: Visibility,
  ): Select {
    const { scope, source, joins, where, parentKey } = reach(this, relation, visibility);
    const shaped = shape(scope);
    const ofThisRow = equal(parentKey, this.columns(relation.hops[0].from));
    return { kind: "select", columns: shaped.columns, source, joins, where: allOf([ofThisRow, where, shaped.where]) };
  }

  /** The same table, for a filter that the model itself declares. */
  #trusted(): Scope {
    return this.viewer ? new Scope(this.table, this.alias, undefined, this.#planning, this.#locate) : this;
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
        return anyRelated(this, condition.relation, (scope) => scope.where([condition.operand]));
      case "every":
        // A row for which the condition is NULL does not match it either.
        return negate(
          anyRelated(this, condition.relation, (scope) => spell`(${scope.where([condition.operand])}) IS NOT TRUE`),
        );
      case "belongs":
        return belongs(this, condition.relation, condition.key);
      default:
        return this.#test(condition);
    }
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
