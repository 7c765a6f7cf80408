/** Loads what rows include, with one statement for each relation, and counts the answer before it is built. */
import { groupRelated } from "../query/reading/related_loading.ts";
import type { Instance } from "../query/instances/row_state.ts";
import { rowJson } from "../realtime/engine/live_rows.ts";
import type { Allowance } from "../serving/allowance.ts";
import type { Selection } from "./selection.ts";

/** Some JSON, with the number of rows in it. */
interface Piece {
  json: string;
  rows: number;
}

function joined(pieces: readonly Piece[], many: boolean): Piece {
  if (!many) return pieces[0];
  return { json: `[${pieces.map(({ json }) => json).join()}]`, rows: pieces.reduce((sum, { rows }) => sum + rows, 0) };
}

async function piecesOf(run: Allowance, rows: readonly Instance[], includes: Selection["includes"]): Promise<Piece[]> {
  const pieces = rows.map((row) => {
    const json = rowJson(row, run.viewer);
    run.spend(1, json.length);
    return { json, rows: 1 };
  });
  for (const [relation, { spec, includes: below }] of includes) {
    await run.pause();
    const groups = await groupRelated(rows, relation, spec, run);
    const distinct = [...new Set(groups)].filter((group) => group !== undefined);
    const children = await piecesOf(run, distinct.flat(), below);
    const made = new Map<readonly Instance[], Piece>();
    let taken = 0;
    groups.forEach((group, i) => {
      let value = group ? made.get(group) : { json: relation.many ? "[]" : "null", rows: 0 };
      // Rows that several reach are read once, and counted each time that they appear.
      if (value) run.spend(value.rows, value.json.length);
      else made.set(group!, value = joined(children.slice(taken, taken += group!.length), relation.many));
      const { json } = pieces[i];
      const name = `${json === "{}" ? "" : ","}${JSON.stringify(relation.property)}:`;
      run.spend(0, name.length);
      pieces[i].json = `${json.slice(0, -1)}${name}${value.json}}`;
      pieces[i].rows += value.rows;
    });
  }
  return pieces;
}

/** Each row through its own `toJSON`, as the caller may read it. */
export async function rowsJson(
  run: Allowance,
  rows: readonly Instance[],
  includes: Selection["includes"] = [],
): Promise<string[]> {
  return (await piecesOf(run, rows, includes)).map(({ json }) => json);
}
