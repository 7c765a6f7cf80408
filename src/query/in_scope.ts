import type { Adapter } from "../database/adapter.ts";
import type { ModelMeta } from "../model/metadata.ts";
import { spell, spelled, value } from "../sql/expressions.ts";
import { accept } from "../sql/forms.ts";
import type { Expr } from "../sql/tree.ts";
import type { Instance } from "./row_state.ts";
import { Scope } from "./scope.ts";

const BATCH = 100;

function visibility(model: ModelMeta, row: Instance): Expr {
  return Scope.root(model, undefined, ({ column, property }) => {
    // The database knows nothing of the model's enum values, and may hold others.
    const type = column.type === "enum" ? { ...column, type: "text" } as const : column;
    return spelled(({ spelling }) => spelling.asColumn(value(accept(row[property] ?? null, type), type), type));
  }).visible();
}

/**
 * Whether a query would find each of these rows, which need not be stored any more. The database decides, with the
 * rows' values in place of its columns, so that a scope means here just what it means in a query.
 */
export async function areInScope(model: ModelMeta, rows: readonly Instance[], adapter: Adapter): Promise<boolean[]> {
  const { deletedAt } = model.roles;
  if (model.options.defaultScope === undefined) return rows.map((row) => !deletedAt || !row[deletedAt.property]);
  const answers: boolean[] = [];
  for (let i = 0; i < rows.length; i += BATCH) {
    const columns = rows.slice(i, i + BATCH).map((row) => ({
      expr: spell`CASE WHEN ${visibility(model, row)} THEN 1 ELSE 0 END`,
    }));
    const [cells] = (await adapter.run({ kind: "select", columns })).rows;
    answers.push(...cells.map((cell) => Number(cell) === 1));
  }
  return answers;
}
