/** Whether two definitions mean the same. Where their text differs, the database is asked. */
import type { Adapter } from "../../database/adapter.ts";
import { checkedChoices, storedAlike, type StoredColumn } from "../../database/schema/stored_tables.ts";
import { tentativeRows } from "../../database/schema/tentative.ts";
import { DatabaseError } from "../../errors/errors.ts";
import type { Spelled } from "../../sql/alteration.ts";
import { orderedJson } from "../../sql/codecs.ts";
import { compileInline } from "../../sql/compiler.ts";
import { defaultClause } from "../../sql/ddl.ts";
import { formatDecimal, parseDecimal, trimDecimal } from "../../sql/decimal.ts";
import { keyword } from "../../sql/expressions.ts";
import { toJsonForm } from "../../sql/forms.ts";
import {
  type ColumnDescription,
  type IndexDescription,
  sameKind,
  sameList,
  type TableDescription,
} from "../../sql/table.ts";
import type { Expr } from "../../sql/tree.ts";
import { DEFAULT_LENGTH, scaleOf } from "../../sql/value_type.ts";

/** All of a type that matters to some database. */
function declaredForm(column: ColumnDescription): string {
  const { type, array = false, length = DEFAULT_LENGTH, precision, values = [], native = {} } = column;
  const limits = type === "varchar" ? length : type === "decimal" ? [precision, scaleOf(column)] : column.dimensions;
  return orderedJson([type, array, limits, type === "enum" && !column.native ? values.toSorted() : [], native]);
}

function valueForm(value: unknown, column: ColumnDescription): string {
  const json = toJsonForm(value, { ...column, conversion: undefined });
  if (column.type !== "decimal") return orderedJson(json);
  return orderedJson([json].flat().map((item) => item && formatDecimal(trimDecimal(parseDecimal(`${item}`)!))));
}

export class Likeness {
  /** Expressions are read against the columns of `table`. */
  constructor(readonly adapter: Adapter, readonly table: TableDescription) {}

  async expressions(a: Expr | undefined, b: Expr | undefined, as?: ColumnDescription): Promise<boolean> {
    if (!a || !b) return a === b;
    const { dialect } = this.adapter;
    return compileInline(a, dialect) === compileInline(b, dialect) ||
      await this.#spelledAlike({ expression: a, as }, { expression: b, as });
  }

  /** Whether this database would keep `wanted` as it keeps `found`. */
  async storage(found: ColumnDescription, wanted: ColumnDescription): Promise<boolean> {
    const { dialect } = this.adapter;
    if (storedAlike(found, wanted, dialect)) return true;
    return wanted.native?.[dialect.name] !== undefined && checkedChoices(found, dialect) === "" &&
      await this.#spelledAlike({ type: found }, { type: wanted });
  }

  async types(found: StoredColumn, wanted: ColumnDescription): Promise<boolean> {
    if (found.exact && declaredForm(found) !== declaredForm(wanted)) return false;
    return !gainsLabels(found, wanted) && await this.storage(found, wanted);
  }

  async defaults(found: ColumnDescription, wanted: ColumnDescription): Promise<boolean> {
    const [a, b] = [found.default, wanted.default];
    if (!a || !b) return a === b;
    if (a.kind === "value" && b.kind === "value" && valueForm(a.value, found) === valueForm(b.value, wanted)) {
      return true;
    }
    if (a.kind === b.kind && a.kind !== "sql") return a.kind === "now";
    const { dialect } = this.adapter;
    const [stored, declared] = [found, wanted].map((column) => defaultClause(column, dialect)!);
    // The catalog reads "now" out of several spellings, and a model may use any of them.
    if (a.kind === "now" && /^\((now\(\)|current_(timestamp|date|time)(\(\d?\))?|\w+\('now'\))\)$/i.test(declared)) {
      return true;
    }
    return await this.expressions(keyword(stored), keyword(declared), wanted);
  }

  async indexes(a: IndexDescription, b: IndexDescription): Promise<boolean> {
    return a.unique === b.unique && sameKind(a, b) && sameList(a.columns, b.columns) &&
      await this.expressions(a.where, b.where);
  }

  async #spelledAlike(a: Spelled, b: Spelled): Promise<boolean> {
    const { adapter } = this;
    const compare = async (held: Adapter): Promise<boolean> => {
      // One of them may name a column that has gone.
      const [{ alter }, rows] = [held.dialect, tentativeRows(held)];
      return await alter.canonical(rows, this.table, a) === await alter.canonical(rows, this.table, b);
    };
    try {
      return await (adapter.inTransaction ? compare(adapter) : adapter.onOneConnection(compare));
    } catch (error) {
      if (error instanceof DatabaseError) return false;
      throw error;
    }
  }
}

/** Whether an enum that is a type of the database's own lacks some of the wanted choices. */
export function gainsLabels(found: ColumnDescription, wanted: ColumnDescription): boolean {
  return found.native !== undefined && found.values !== undefined && wanted.type === "enum" &&
    !wanted.values!.every((choice) => found.values!.includes(choice));
}
