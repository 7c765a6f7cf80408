/** From a dump to a migration: builder calls where they make the very same thing, and the database's SQL elsewhere. */
import type { Adapter } from "../database/adapter.ts";
import { readLedger } from "../database/schema/ledger.ts";
import { MigrationError } from "../errors/errors.ts";
import type { Dump, DumpStep } from "../sql/catalog.ts";
import { definitionOf, foreignKeyDefinitionOf, indexDefinitionOf, referenceTo } from "../sql/definitions.ts";
import type { Dialect } from "../sql/dialect.ts";
import { enumCheckName, foldEnums } from "../sql/enums.ts";
import { sameKind, sameList, type TableDescription, tableLabel } from "../sql/table.ts";
import { describeTable, tableNameOf, type TableReference } from "../sql/table_definition.ts";
import { creation } from "./diff/plan.ts";
import { type Call, migrationFile } from "./migration_file.ts";
import { isDeclarable } from "./pull/declarable.ts";

export interface Adoption {
  readonly table: TableReference;
  readonly except?: readonly string[];
  /** Present for a view that Rex made. Made again as raw SQL, it would be taken for one that was made by hand. */
  readonly view?: TableDescription;
}

/** The stored tables that have a model, each with the names of its parts that no model declares, and Rex's views. */
export async function adoptionsOf(
  declared: readonly TableDescription[],
  adapter: Adapter,
): Promise<Adoption[]> {
  const { dialect, rows } = adapter;
  const adoptions: Adoption[] = [];
  const ledger = await readLedger(adapter);
  for (const stored of await dialect.catalog.views(rows)) {
    const owned = ledger.get(tableLabel(stored));
    if (owned?.view) adoptions.push({ table: referenceTo(stored), view: owned });
  }
  const cased = (name: string): string => dialect.supports.caselessNames.includes("column") ? name.toLowerCase() : name;
  const alike = (a: { columns: readonly string[] }, b: { columns: readonly string[] }): boolean =>
    sameList(a.columns.map(cased), b.columns.map(cased));
  for (const model of declared.filter(({ view }) => !view)) {
    const [found] = await dialect.introspect(rows, model);
    if (!found || found.view) continue;
    const { columns, indexes, foreignKeys, checks } = foldEnums(found, dialect);
    const except = [
      ...columns.filter(({ name }) => !model.columns.some((own) => cased(own.name) === cased(name))),
      ...indexes.filter((index) =>
        !model.indexes.some((own) =>
          alike(own, index) && sameKind(own, index) && own.unique === index.unique && !own.where === !index.where
        )
      ),
      ...foreignKeys.filter((key) =>
        !model.foreignKeys.some((own) => alike(own, key) && cased(own.target.name) === cased(key.target.name))
      ),
      ...checks.filter(({ name }) => !model.checks.some((own) => own.name === name)),
    ].map(({ name }) => name);
    adoptions.push({ table: referenceTo(model), except: except.length > 0 ? except : undefined });
  }
  return adoptions;
}

/** The table as the builder would be given it, if the builder takes it. */
function buildable(stored: TableDescription, dialect: Dialect): TableDescription | undefined {
  const folded = foldEnums(stored, dialect);
  const keepsNames = folded.columns.every(({ name, enumCheck }) =>
    !enumCheck || enumCheck === enumCheckName(stored.name, name)
  );
  const table = keepsNames ? folded : stored;
  try {
    // An object puts keys such as "2024" first, which would move those columns.
    const { columns } = describeTable(referenceTo(table), definitionOf(table, dialect));
    return columns.every(({ name }, i) => name === table.columns[i].name) ? table : undefined;
  } catch (error) {
    if (error instanceof MigrationError) return undefined;
    throw error;
  }
}

interface Pair {
  readonly up: Call;
  readonly down?: Call;
}

const raw = (sql: string): Call => ({ method: "execute", args: [sql] });

function adoptedView(view: TableDescription, dialect: Dialect): Pair {
  const { up, down } = creation(view, dialect);
  const [name, query, options] = up.args;
  return { up: { ...up, args: [name, query, { ...options as object, adopt: true }] }, down };
}

function pairsOf(steps: readonly DumpStep[], adoptions: readonly Adoption[], dialect: Dialect): Pair[] {
  const ownViews = new Map(adoptions.map(({ table, view }) => [tableLabel(tableNameOf(table)), view]));
  // Each is printed last, since later steps add to it.
  const built = new Map<string, TableDescription>();
  const pairs = steps.flatMap(({ up, down, on, table, index, key, view }): (Pair | string)[] => {
    const ownView = view && ownViews.get(tableLabel(view));
    if (ownView && view.index === undefined) return [adoptedView(ownView, dialect)];
    if (ownView?.indexes.some(({ name }) => name === view!.index)) return [];
    const label = on ? tableLabel(on) : "";
    const made = table && buildable(table, dialect);
    if (made) {
      built.set(label, made);
      return [label];
    }
    const owner = built.get(label);
    if (owner && index && isDeclarable(index.name)) {
      // A condition may call a function that is made after the table.
      if (index.where) {
        return [{
          up: { method: "createIndex", args: [referenceTo(owner), indexDefinitionOf(owner.name, index, dialect)] },
        }];
      }
      built.set(label, { ...owner, indexes: [...owner.indexes, index] });
      return [];
    }
    if (on && index?.search) {
      return [{ up: { method: "createIndex", args: [referenceTo(on), indexDefinitionOf(on.name, index, dialect)] } }];
    }
    if (owner && key && isDeclarable(key.name)) {
      const [order, target] = [[...built.keys()], tableLabel(key.target)];
      const isReady = order.indexOf(target) <= order.indexOf(label) &&
        sameList(built.get(target)?.primaryKey ?? [], key.targetColumns);
      if (isReady) {
        built.set(label, { ...owner, foreignKeys: [...owner.foreignKeys, key] });
        return [];
      }
      return [{
        up: { method: "addForeignKey", args: [referenceTo(owner), foreignKeyDefinitionOf(owner.name, key)] },
        down: { method: "dropForeignKey", args: [referenceTo(owner), key.columns] },
      }];
    }
    return up ? [{ up: raw(up), down: down ? raw(down) : undefined }] : [];
  });
  return pairs.map((pair) => {
    if (typeof pair !== "string") return pair;
    const table = built.get(pair)!;
    return {
      up: { method: "createTable", args: [referenceTo(table), definitionOf(table, dialect)] },
      down: { method: "dropTable", args: [referenceTo(table)] },
    };
  });
}

export function baselineFile(id: string, dump: Dump, adoptions: readonly Adoption[], dialect: Dialect): string {
  const pairs = pairsOf(dump.steps, adoptions, dialect);
  const [first, ...rest] = pairs.map(({ up }) => up);
  const needs = pairs.some(({ up }) => up.method === "execute") ? ` Its raw SQL is for ${dialect.name}.` : "";
  const comment = `The schema as it was before migrations.${needs} Left out: ${["rows", ...dump.leftOut].join("; ")}.`;
  const adopting = adoptions.filter(({ view }) => !view).map(({ table, except }, i): Call => ({
    method: "adopt",
    args: [table, { except }],
    comment: i === 0 ? "What the models stop declaring in these tables, a generated migration may drop." : undefined,
  }));
  return migrationFile({
    id,
    up: [{ ...first, comment }, ...rest, ...adopting],
    down: pairs.flatMap(({ down }) => down ?? []).reverse(),
  });
}
