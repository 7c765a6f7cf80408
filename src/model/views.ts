/** The query of a view's model, and the tables behind it. */
import { kindOf } from "../errors/hints.ts";
import type { Dialect } from "../sql/dialect.ts";
import { column } from "../sql/expressions.ts";
import type { Token } from "../sql/scanner.ts";
import { isSubquery, selectOf, Sql } from "../sql/sql.ts";
import { namesTable, tokensOf } from "../sql/stored_text.ts";
import type { Expr, Select } from "../sql/tree.ts";
import { declaredModels } from "./declarations.ts";
import { refusing } from "./fields.ts";
import { metaOf, type TableMeta } from "./metadata.ts";

const OF_TIME =
  /^('?now'?|current_(date|time|timestamp)|localtime(stamp)?|cur(date|time)|sysdate|utc_\w+|unixepoch|\w+_timestamp)$/i;

/** Gives each result the name of its column, which may not be its property's. */
function asColumns(view: TableMeta, select: Select): Select {
  const given = select.columns.map(({ expr, alias }) => alias ?? (expr.kind === "column" ? expr.name : undefined));
  // Only the database knows what a star or a fragment holds.
  if (given.includes(undefined)) return select;
  const columns = view.fields.map(({ property, column: { name } }) => {
    const found = [name, property].find((item) => given.includes(item));
    if (found !== undefined) return { found, name };
    throw refusing(`${view.name}.${property}`)(
      `the view's query has no result of that name. It has ${given.join(", ")}`,
    );
  });
  if (columns.every(({ found, name }) => found === name)) return select;
  return {
    kind: "select",
    columns: columns.map(({ found, name }) => ({ expr: column(found), alias: name })),
    source: { from: select, alias: "_view" },
  };
}

const queries = new WeakMap<TableMeta, Expr>();

/** There is none for a table, or for a view that is made by hand. */
export function viewQueryOf(meta: TableMeta): Expr | undefined {
  const { view } = meta.options;
  if (!view || view === true) return undefined;
  return queries.getOrInsertComputed(meta, () => {
    const query = typeof view === "function" ? view() : view;
    if (query instanceof Sql) return Sql.node(query);
    if (isSubquery(query)) return asColumns(meta, selectOf(query));
    throw refusing(meta.name)(`its view function must return a query that has not been run, not ${kindOf(query)}`);
  });
}

/** Every table that a model declares or links through, and that resolves. */
function declaredTables(): TableMeta[] {
  return declaredModels.flatMap((Class) => {
    try {
      const model = metaOf(Class);
      return [
        model,
        ...model.relations.values().filter(({ link }) => link === "junction").map(({ hops }) => hops[0].table),
      ];
    } catch {
      return [];
    }
  });
}

/** The declared tables and views that SQL text may read, each once. */
export function tablesNamedIn(tokens: readonly Token[]): TableMeta[] {
  const named = declaredTables().filter(({ table }) => namesTable(tokens, table.name));
  return [...new Map(named.map((item) => [item.table.name, item])).values()];
}

export function isMaterialized({ options }: TableMeta, { supports }: Dialect): boolean {
  return options.materialized === true && supports.materializedViews === true;
}

/** Whether Rex can tell what the view reads. */
export function hasKnownSources({ options: { view, dependsOn } }: TableMeta): boolean {
  return view !== true || dependsOn !== undefined;
}

export interface Sources {
  /** The tables and views whose changes can change its rows, through any depth of views. */
  readonly tables: readonly TableMeta[];
  /** Its rows can also change with the clock. */
  readonly isOfTime: boolean;
}

const known = new WeakMap<Dialect, WeakMap<TableMeta, Sources & { readonly models: number }>>();

/** A materialized view has none: only a refresh changes it. */
export function sourcesOf(view: TableMeta, dialect: Dialect): Sources {
  const cache = known.getOrInsertComputed(dialect, () => new WeakMap());
  const cached = cache.get(view);
  if (cached?.models === declaredModels.length) return cached;
  const found = new Map([[view.table.name, view]]);
  let isOfTime = false;
  for (const item of found.values()) {
    if (!item.options.view || isMaterialized(item, dialect)) continue;
    const query = viewQueryOf(item);
    const tokens = query ? tokensOf(query, dialect) : [];
    isOfTime ||= tokens.some(({ text }) => OF_TIME.test(text));
    for (const source of [...item.options.dependsOn?.().map(metaOf) ?? [], ...tablesNamedIn(tokens)]) {
      found.getOrInsert(source.table.name, source);
    }
  }
  const sources = { tables: [...found.values()].slice(1), isOfTime, models: declaredModels.length };
  cache.set(view, sources);
  return sources;
}
