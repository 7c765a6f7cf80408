/** Which changes could matter to a query: those of every table that it, its scopes or its rules read. */
import type { Field } from "../../model/fields.ts";
import type { TableMeta } from "../../model/metadata.ts";
import type { Hop, Relation } from "../../model/relations.ts";
import { isMaterialized, sourcesOf, tablesNamedIn } from "../../model/views.ts";
import type { Viewer } from "../../query/access/access.ts";
import { ANY_ROW, type Condition } from "../../query/filters/conditions.ts";
import { fieldSubject } from "../../query/filters/field_tests.ts";
import { Scope } from "../../query/access/scope.ts";
import { visibleRows } from "../../query/access/visibility.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { tokensOf } from "../../sql/stored_text.ts";
import type { Expr } from "../../sql/tree.ts";
import { isOfTime } from "./predicate.ts";

export interface Watch {
  readonly table: TableMeta;
  /** A row for which this is false, before and after, does not matter. */
  readonly condition: Condition;
  /** Nor does an update that leaves these as they were. */
  readonly fields?: ReadonlySet<Field>;
  /** The table is reached by a foreign key, and nothing points at a new row yet. */
  readonly ignoresInserts?: boolean;
}

export function allOf(operands: readonly Condition[]): Condition {
  return operands.length === 1 ? operands[0] : { kind: "and", operands };
}

export function among(table: TableMeta, field: Field, values: readonly unknown[]): Condition {
  return {
    kind: "in",
    subject: fieldSubject(table, field),
    values: [...new Set(values)].filter((item) => item !== null),
  };
}

/** Values of which a row must have one to match, if the condition says so. `usable` picks the fields that will do. */
export function equalities(
  condition: Condition,
  usable: (field: Field) => boolean,
): (readonly [Field, unknown])[] | undefined {
  if (condition.kind === "rule") return equalities(condition.operand, usable);
  if ("operands" in condition) {
    const parts = condition.operands.map((operand) => equalities(operand, usable));
    if (condition.kind === "or") return parts.includes(undefined) ? undefined : parts.flatMap((part) => part!);
    // Half of all rows may have a boolean's value.
    const breadth = (part: (readonly [Field, unknown])[]): number =>
      part.reduce((sum, [{ column }]) => sum + (column.type === "boolean" || column.type === "enum" ? 1e6 : 1), 0);
    return parts.filter((part) => part !== undefined).sort((a, b) => breadth(a) - breadth(b))[0];
  }
  if (condition.kind !== "in" && (condition.kind !== "compare" || condition.operator !== "=")) return undefined;
  const { field, path } = condition.subject;
  if (!field || path || isOfTime(condition) || !usable(field)) return undefined;
  return (condition.kind === "in" ? condition.values : [condition.value]).map((value) => [field, value]);
}

/** Collects the watches for what one query reads besides its own rows. */
export class Survey {
  readonly watches: Watch[] = [];
  /** It has SQL text, or a rule about time, so its result can change with no write that Rex could foresee. */
  isVolatile = false;

  constructor(readonly dialect: Dialect) {}

  /** Gives the fields of the table's own rows that the conditions look at. */
  conditions(table: TableMeta, conditions: readonly Condition[], viewer: Viewer | undefined, inRule = false): Field[] {
    return conditions.flatMap((condition): readonly Field[] => {
      switch (condition.kind) {
        case "and":
        case "or":
          return this.conditions(table, condition.operands, viewer, inRule);
        case "not":
          return this.conditions(table, [condition.operand], viewer, inRule);
        case "rule":
          return this.conditions(table, [condition.operand], undefined, true);
        case "some":
        case "every":
          return this.relation(condition.relation, viewer, {
            asked: [condition.operand],
            isNecessary: condition.kind === "some",
            inRule,
          });
        case "belongs":
          return table.fields;
        case "raw":
        case "compareExpr":
          return this.#sql(table, condition.expr);
        case "inSelect":
          return this.#sql(table, condition.select);
        default:
          this.isVolatile ||= inRule && isOfTime(condition);
          return [condition.subject.field!];
      }
    });
  }

  /**
   * `asked` is what is tested at the far end, and `isNecessary` says that a row which fails it plays no part.
   * `read` are the other fields that are looked at there, and `known` narrows each hop's rows further.
   */
  relation(
    { model, hops }: Relation,
    viewer: Viewer | undefined,
    { asked = [], isNecessary = true, inRule = false, read = [], known = [] }: {
      asked?: readonly Condition[];
      isNecessary?: boolean;
      inRule?: boolean;
      read?: readonly Field[];
      known?: readonly (Condition | undefined)[];
    },
  ): readonly Field[] {
    let beyond: { hop: Hop; condition: Condition } | undefined;
    for (const [i, hop] of [...hops.entries()].reverse()) {
      const { table, from, to } = hop;
      const visible = visibleRows(table, viewer);
      const used = this.conditions(table, [...visible, ...beyond ? [] : asked], viewer, inRule);
      // What the far end's key must be, the join table's must be too.
      const pinned = beyond && equalities(beyond.condition, (field) => field === beyond!.hop.to[0]);
      const onward = pinned && !known[i + 1]
        ? [among(table, beyond!.hop.from[0], pinned.map(([, value]) => value))]
        : [];
      const tested = (beyond || !isNecessary ? [] : asked).map((operand): Condition =>
        inRule ? { kind: "rule", operand } : operand
      );
      const condition = allOf([...visible, ...tested, ...onward, known[i] ?? ANY_ROW]);
      const ignoresInserts = (hops[i - 1]?.table ?? model).foreignKeys.some(({ fields }) => fields === from);
      this.watches.push({
        table,
        condition,
        fields: new Set([...to, ...beyond?.hop.from ?? read, ...used]),
        ignoresInserts,
      });
      this.behind(table);
      beyond = { hop, condition };
    }
    return hops[0].from;
  }

  /** Any change of a table behind a view may change any of its rows. */
  behind(table: TableMeta): void {
    if (!table.options.view) return;
    const { tables, isOfTime } = sourcesOf(table, this.dialect);
    this.isVolatile ||= isOfTime;
    this.watches.push(...tables.map((source) => ({ table: source, condition: ANY_ROW })));
  }

  /** SQL text may read any table or view that it names, in any way. */
  #sql(table: TableMeta, expr: Expr): readonly Field[] {
    const isLogged = (item: TableMeta): boolean =>
      item.options.sync !== false && (!item.options.view || isMaterialized(item, this.dialect));
    this.isVolatile = true;
    const tokens = tokensOf(Scope.root(table, undefined).around(expr), this.dialect);
    for (const other of tablesNamedIn(tokens)) {
      // What cannot be followed behind a view is left to the runs that a volatile query gets anyway.
      const read = other.options.view ? [other, ...sourcesOf(other, this.dialect).tables].filter(isLogged) : [other];
      this.watches.push(...read.map((source) => ({ table: source, condition: ANY_ROW })));
    }
    return table.fields;
  }
}
