/**
 * Makes instances with one function for each model. In a loop over fields, every property access would be a slow
 * look-up by name. The only text of a user's in that function is a property's name, as a string literal.
 */
import { LazyRelation } from "../../model/lazy_relation.ts";
import type { ModelMeta } from "../../model/metadata.ts";
import type { Dialect } from "../../sql/dialect.ts";
import { type Instance, stateOf } from "../instances/row_state.ts";
import { freezerOf } from "../instances/snapshots.ts";
import type { Context } from "../spec.ts";
import { readersOf } from "./hydrate.ts";
import { perDialect } from "./per_dialect.ts";

interface Builder {
  build(rows: readonly (readonly unknown[])[], context: Context): Instance[];
  /** Takes the stored value of every field into an instance and its snapshot. */
  fill(row: Instance, stored: readonly unknown[]): void;
}

const KEEPS = {
  string: `typeof cell === "string"`,
  boolean: `typeof cell === "boolean"`,
  int32: `typeof cell === "number" && (cell | 0) === cell`,
};

function makeBuilder(dialect: Dialect, model: ModelMeta): Builder {
  const { fields, relations, Class } = model;
  const freezers = fields.map(({ column }) => freezerOf(column));
  const reads = fields.map(({ property, column }, i) => {
    const keeps = column.conversion ? undefined : dialect.values.codec(column).keeps;
    return `cell = stored[${i}];
      const v${i} = row[${JSON.stringify(property)}] = ${keeps ? `${KEEPS[keeps]} ? cell : ` : ""}read${i}(cell);`;
  });
  const unloads = [...relations.values()].map(({ property, link, hops: [{ from }] }) => {
    const name = JSON.stringify(property);
    const isNull = link === "own" ? from.map(({ index }) => `v${index} === null`).join(" || ") : "false";
    return `if (${isNull}) row[${name}] = null;
      else if (!(row[${name}] instanceof LazyRelation)) row[${name}] = new LazyRelation(row, ${name});`;
  });
  const filling = `let cell;
    ${reads.join("\n")}
    state.snapshot = [${freezers.map((freeze, i) => freeze ? `freeze${i}(v${i})` : `v${i}`)}];`;
  // Fields are filled after construction, so that no initializer overwrites them. The caller may sort its list.
  const body = `"use strict";
    const [${fields.map((_, i) => `read${i}`)}] = readers, [${fields.map((_, i) => `freeze${i}`)}] = freezers;
    return {
      build(rows, context) {
        const cohort = [];
        for (let i = 0; i < rows.length; i++) {
          const stored = rows[i], row = new Class(), state = stateOf(row);
          state.context = context;
          ${filling}
          ${unloads.join("\n")}
          ${relations.size > 0 ? "state.cohort = cohort;" : ""}
          cohort.push(row);
        }
        return cohort.slice();
      },
      fill(row, stored) {
        const state = stateOf(row);
        ${filling}
      },
    };`;
  const given = { Class, LazyRelation, stateOf, freezers, readers: readersOf(dialect, model) };
  return new Function(...Object.keys(given), body)(...Object.values(given));
}

export const builderOf: (dialect: Dialect, model: ModelMeta) => Builder = perDialect(makeBuilder);
