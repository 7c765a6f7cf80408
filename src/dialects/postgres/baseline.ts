/** Puts what the catalog prints into an order in which it can be run. */
import type { Dump, DumpStep } from "../../sql/catalog.ts";
import type { Dialect, Run } from "../../sql/dialect.ts";
import { keyword } from "../../sql/expressions.ts";
import { inOrderOfNeed } from "../../sql/order_of_need.ts";
import { type TableDescription, tableLabel } from "../../sql/table.ts";
import { buildsIndex, parentsFirst, withStoredDefault } from "../shared_baseline.ts";
import { COMMENTS, NEEDS, OBJECTS, OTHERS, TABLES, VIEWS } from "./dump_queries.ts";

type Kind = keyof typeof OBJECTS;

interface Found extends DumpStep {
  /** Its catalog and its oid. */
  readonly id: string;
}

/** Ends a foreign key that has nothing which a description lacks. */
const PLAIN_KEY = / REFERENCES [^()]+\([^()]+\)( ON DELETE (CASCADE|RESTRICT|SET NULL))?$/;

/** By oid, parents first, the tables of which a description holds everything. */
async function plainTables(run: Run, dialect: Dialect): Promise<Map<string, TableDescription>> {
  const rows = await run(keyword(TABLES)) as [number, string | null, string, boolean, string | null][];
  const byLabel = new Map(rows.map((row) => [tableLabel({ schema: row[1] ?? undefined, name: row[2] }), row]));
  return new Map(
    parentsFirst(await dialect.introspect(run)).flatMap((table) => {
      const [oid, , , isPlain, defaults] = byLabel.get(tableLabel(table)) ?? [];
      if (!isPlain || !defaults) return [];
      const stored = JSON.parse(defaults);
      const columns = table.columns.map((column, i) => withStoredDefault(column, stored[i], dialect));
      return [[String(oid), { ...table, columns }]];
    }),
  );
}

export async function dump(run: Run, dialect: Dialect): Promise<Dump> {
  const texts = async (query: string): Promise<string[][]> => await run(keyword(query)) as string[][];
  const plain = await plainTables(run, dialect);
  const views = new Map(
    (await texts(VIEWS)).map(([oid, schema, name]) => [oid, { schema: schema ?? undefined, name }]),
  );
  const found = {} as Record<Kind, Found[]>;
  for (const [kind, query] of Object.entries(OBJECTS) as [Kind, string][]) {
    found[kind] = (await texts(query)).map(([catalog, oid, up, down, owner, name, short]): Found => {
      const on = plain.get(String(owner));
      const step = { id: `${catalog} ${oid}`, up, down: down ?? undefined, on };
      if (kind === "view") return { ...step, view: views.get(oid) };
      if (kind === "index" && views.has(owner)) return { ...step, view: { ...views.get(owner)!, index: name } };
      if (!on) return step;
      if (kind === "table") return { ...step, table: { ...on, indexes: [], foreignKeys: [] } };
      if (kind === "key") {
        return {
          ...step,
          key: on.foreignKeys.find((key) => key.name === name && PLAIN_KEY.test(up)),
        };
      }
      const index = on.indexes.find((item) => item.name === name);
      return index && (index.search || buildsIndex(on, index, short, dialect)) ? { ...step, index } : step;
    });
  }
  const rank = new Map<unknown, number>(plain.values().map((table, i) => [table, i]));
  found.table.sort((a, b) => (rank.get(a.on) ?? -1) - (rank.get(b.on) ?? -1));

  const all = Object.values(found).flat();
  const byId = new Map(all.map((step) => [step.id, step]));
  const needs = Map.groupBy(await texts(NEEDS), ([id]) => id);
  const steps: DumpStep[] = [
    // A function's body may name a table that is still to come.
    ...found.routine.length > 0 ? [{ up: "SET LOCAL check_function_bodies = off" }] : [],
    ...inOrderOfNeed(all, ({ id }) => (needs.get(id) ?? []).map(([, needed]) => byId.get(needed))),
    ...(await texts(COMMENTS)).filter(([id]) => byId.has(id)).map(([, up]) => ({ up })),
  ];
  return {
    steps,
    leftOut: ["roles, owners and grants", "tablespaces and storage settings", ...(await texts(OTHERS)).flat()],
  };
}
