/** What it takes to bring a database in line with the models, and what stands in the way. */
import type { Alteration } from "../../sql/alteration.ts";
import {
  columnDefinitionOf,
  definitionOf,
  foreignKeyDefinitionOf,
  indexDefinitionOf,
  referenceTo,
} from "../../sql/definitions.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { portableSql } from "../../sql/portable_sql.ts";
import { type ColumnDescription, type TableDescription, tableLabel } from "../../sql/table.ts";
import type { TableName } from "../../sql/tree.ts";
import { inline } from "../code.ts";
import type { Call } from "../migration_file.ts";

export interface PlanStep {
  /** In words: "add the column posts.summary". */
  readonly text: string;
  readonly up: Call;
  readonly down: Call;
  /** Comes before `down`. */
  readonly clearing?: Call;
  /** For a change to a table that exists, whose rows are under the name `stored` for now. */
  readonly alters?: { readonly table: TableDescription; readonly stored: TableName; readonly change: Alteration };
  /** It has to be committed before the other steps can use what it adds. */
  readonly commitsFirst?: boolean;
  /** The hand-made triggers and views that it may break. */
  readonly warnings?: readonly string[];
}

export interface Plan {
  readonly steps: PlanStep[];
  /** What needs the user's consent. */
  readonly losses: string[];
  /** What no consent can get past. */
  readonly obstacles: string[];
  /** Rows that would make a step fail, unless they are changed first. */
  readonly misfits: string[];
  /** Where the two disagree in a way that is not Rex's to mend. */
  readonly mismatches: string[];
  /** The other objects that no model declares, and that Rex does not own. */
  readonly leftAlone: string[];
  /** The `adopt` calls that would hand over what was made by hand and is declared. */
  readonly adoptions: Call[];
}

export function emptyPlan(): Plan {
  return { steps: [], losses: [], obstacles: [], misfits: [], mismatches: [], leftAlone: [], adoptions: [] };
}

/** How many of the first steps have to be committed before the rest can run. */
export function countCommittedFirst(steps: readonly PlanStep[]): number {
  return steps.findLastIndex((step) => step.commitsFirst) + 1;
}

export function reversed(step: PlanStep, text: string): PlanStep {
  return { text, up: step.down, down: step.up };
}

/** What follows the name in `createView`. */
export function viewArguments({ name, view, indexes }: TableDescription, dialect: Dialect): unknown[] {
  const query = portableSql(view!.query!, dialect);
  if (!view!.materialized) return [query];
  const defined = indexes.map((index) => indexDefinitionOf(name, index, dialect));
  return [query, { materialized: true, ...defined.length > 0 && { indexes: defined } }];
}

export function creation(table: TableDescription, dialect: Dialect): PlanStep {
  const [kind, reference] = [table.view ? "View" : "Table", referenceTo(table)];
  const definition = table.view ? viewArguments(table, dialect) : [definitionOf(table, dialect)];
  return {
    text: `create the ${kind.toLowerCase()} ${tableLabel(table)}`,
    up: { method: `create${kind}`, args: [reference, ...definition] },
    down: { method: `drop${kind}`, args: [reference, ...table.view?.materialized ? [{ materialized: true }] : []] },
  };
}

/** Values for the rows that exist when a NOT NULL column is added or tightened: going up, and going down. */
export interface Fills {
  readonly up?: unknown;
  readonly down?: unknown;
}

function worded(table: TableDescription, change: Alteration, fills: Fills, dialect: Dialect): [string, Call, Call] {
  const label = tableLabel(table);
  const call = (method: string, ...args: unknown[]): Call => ({ method, args: [referenceTo(table), ...args] });
  const defined = (column: ColumnDescription): unknown => columnDefinitionOf(column, dialect);
  const put = (method: string, column: ColumnDescription, fill: unknown): Call =>
    call(method, column.name, defined(column), ...fill === undefined ? [] : [{ fill }]);
  const either = (adds: boolean, what: string, add: Call, drop: Call): [string, Call, Call] =>
    adds ? [`add ${what}`, add, drop] : [`drop ${what}`, drop, add];
  switch (change.kind) {
    case "renameTable":
      return [
        `rename the table ${label} to ${tableLabel(change.to)}`,
        call("renameTable", referenceTo(change.to)),
        { method: "renameTable", args: [referenceTo(change.to), referenceTo(table)] },
      ];
    case "renameColumn":
      return [
        `rename the column ${label}.${change.from} to ${change.to}`,
        call("renameColumn", change.from, change.to),
        call("renameColumn", change.to, change.from),
      ];
    case "addColumn":
    case "dropColumn": {
      const { column } = change;
      const add = put("addColumn", column, fills.up ?? fills.down);
      return either(
        change.kind === "addColumn",
        `the column ${label}.${column.name}`,
        add,
        call("dropColumn", column.name),
      );
    }
    case "alterColumn":
      return [
        `change the column ${label}.${change.to.name} from ${inline(defined(change.from))} to ${
          inline(defined(change.to))
        }`,
        put("alterColumn", change.to, fills.up),
        put("alterColumn", change.from, fills.down),
      ];
    case "setPrimaryKey":
      return [
        change.columns.length > 0
          ? `make (${change.columns.join(", ")}) the primary key of ${label}`
          : `drop the primary key of ${label}`,
        call("setPrimaryKey", change.columns),
        call("setPrimaryKey", table.primaryKey),
      ];
    case "createIndex":
    case "dropIndex": {
      const { index } = change;
      const kind = index.unique ? "unique " : index.search ? "search " : "";
      const what = `the ${kind}index ${index.name} on ${label} (${index.columns.join(", ")})`;
      const create = call("createIndex", indexDefinitionOf(table.name, index, dialect));
      return either(change.kind === "createIndex", what, create, call("dropIndex", index.name));
    }
    case "renameIndex":
      return [
        `rename the index ${change.index.name} to ${change.to}`,
        call("renameIndex", change.index.name, change.to),
        call("renameIndex", change.to, change.index.name),
      ];
    case "addForeignKey":
    case "dropForeignKey": {
      const { key } = change;
      const what = `the foreign key from ${label} (${key.columns.join(", ")}) to ${tableLabel(key.target)}, ` +
        `ON DELETE ${key.onDelete}`;
      const add = call("addForeignKey", foreignKeyDefinitionOf(table.name, key));
      return either(change.kind === "addForeignKey", what, add, call("dropForeignKey", key.columns));
    }
    case "addCheck":
    case "dropCheck": {
      const { name, condition } = change.check;
      const add = call("addCheck", name, portableSql(condition, dialect));
      return either(change.kind === "addCheck", `the check ${name} on ${label}`, add, call("dropCheck", name));
    }
  }
}

/** `table` is as it will be just before the change. */
export function alteration(
  table: TableDescription,
  stored: TableName | undefined,
  change: Alteration,
  dialect: Dialect,
  fills: Fills = {},
): PlanStep {
  const [text, up, down] = worded(table, change, fills, dialect);
  return { text, up, down, alters: stored && { table, stored, change } };
}
