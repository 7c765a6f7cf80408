/**
 * A foreign key's ON DELETE action fires no trigger. So each table from which a delete can reach a captured one gets
 * a trigger that logs, just before the delete, what is about to happen there.
 */
import type { ColumnRow, TableForeignKey } from "./catalog.ts";
import { INTO_LOG, rowJson } from "./logged_rows.ts";
import { quote } from "./spelling.ts";
import { literal } from "./values.ts";

/** A captured table, and the keys along which a delete can reach it. */
export interface Reach {
  readonly table: string;
  readonly keys: readonly TableForeignKey[];
}

/** Dropping a captured table leaves its parents' triggers behind, and they must not then fail with this error. */
const NO_TABLE = 1146;

/** A locking read sees the rows as the cascade will find them, and keeps them so. */
const LOCKED = "LOCK IN SHARE MODE";

/** Follows the keys upwards. One that closes a circle through several tables is left out. */
export async function reachOf(table: string, keysOf: (table: string) => Promise<TableForeignKey[]>): Promise<Reach> {
  const keys: TableForeignKey[] = [];
  const seen = new Set<string>();
  const visit = async (path: readonly string[]): Promise<void> => {
    const [name] = path;
    if (seen.has(name)) return;
    seen.add(name);
    for (const key of await keysOf(name)) {
      const nulls = key.onDelete === "SET NULL" && name === table;
      if (!nulls && (key.onDelete !== "CASCADE" || path.includes(key.target.name, 1))) continue;
      keys.push(key);
      if (!nulls) await visit([key.target.name, ...path]);
    }
  };
  await visit([table]);
  for (const key of keys.filter(({ onDelete }) => onDelete === "SET NULL")) await visit([key.target.name]);
  return { table, keys };
}

export function ancestorsOf({ keys }: Reach): string[] {
  return [...new Set(keys.map((key) => key.target.name))];
}

function pointsAt({ columns, targetColumns }: TableForeignKey, row: string, target: string): string {
  return columns.map((name, i) => `${row}.${quote(name)} = ${target}.${quote(targetColumns[i])}`).join(" AND ");
}

/** What goes with the row OLD of one table, as common tables of the columns that other rows point at. */
class Doomed {
  readonly definitions: string[] = [];
  readonly #names = new Map<string, string | undefined>();

  constructor(readonly reach: Reach, readonly origin: string) {}

  /** The ways in which a row `r` of the key's table can point at a row that goes: joins, each with its condition. */
  via(key: TableForeignKey): { from: string; where: string }[] {
    const common = this.#common(key.target.name);
    const own = `${quote(key.table)} r`;
    return [
      ...key.target.name === this.origin ? [{ from: own, where: pointsAt(key, "r", "OLD") }] : [],
      ...common ? [{ from: `${common} d JOIN ${own}`, where: pointsAt(key, "r", "d") }] : [],
    ];
  }

  /** True when the row `r` points, by this key, at a row that goes. */
  holds(key: TableForeignKey): string {
    const common = this.#common(key.target.name);
    const tests = [
      ...key.target.name === this.origin ? [pointsAt(key, "r", "OLD")] : [],
      ...common ? [`EXISTS (SELECT 1 FROM ${common} e WHERE ${pointsAt(key, "r", "e")})`] : [],
    ];
    return `((${tests.join(" OR ") || "FALSE"}) IS TRUE)`;
  }

  #common(table: string): string | undefined {
    if (this.#names.has(table)) return this.#names.get(table);
    const name = `rex_${this.#names.size}`;
    this.#names.set(table, undefined);
    const { keys } = this.reach;
    const wanted = new Set(keys.flatMap((key) => key.target.name === table ? key.targetColumns : []));
    const select = `SELECT ${[...wanted].map((column) => `r.${quote(column)}`).join(", ")}`;
    const cascading = keys.filter((key) => key.table === table && key.onDelete === "CASCADE");
    const starts = cascading.flatMap((key) => this.via(key))
      .map(({ from, where }) => `(${select} FROM ${from} WHERE ${where} ${LOCKED})`);
    if (starts.length === 0) return undefined;
    const descents = cascading.filter((key) => key.target.name === table)
      .map((key) => `(${select} FROM ${name} d JOIN ${quote(table)} r WHERE ${pointsAt(key, "r", "d")} ${LOCKED})`);
    this.definitions.push(`${name} AS (${[...starts, ...descents].join(" UNION ")})`);
    this.#names.set(table, name);
    return name;
  }
}

/**
 * INSERT … SELECT would lock the log's counter for as long as the delete waits for a row, and so stop every captured
 * write. Inserts of one row take no such lock.
 */
function logEach(table: string, select: string): string {
  return `BEGIN DECLARE rex_op, rex_old, rex_new longtext CHARACTER SET utf8mb4; DECLARE rex_rows CURSOR FOR ${select}; ` +
    `DECLARE EXIT HANDLER FOR NOT FOUND, ${NO_TABLE} BEGIN END; OPEN rex_rows; ` +
    `LOOP FETCH rex_rows INTO rex_op, rex_old, rex_new; ` +
    `${INTO_LOG} VALUES (${literal(table)}, rex_op, rex_old, rex_new); END LOOP; END`;
}

/** The statements that log what deleting the row OLD of `origin` does to the captured table, each row once. */
export function cascadeStatements(
  reach: Reach,
  origin: string,
  columns: readonly ColumnRow[],
  primaryKey: readonly string[],
): string[] {
  const doomed = new Doomed(reach, origin);
  const own = reach.keys.filter((key) => key.table === reach.table);
  const nulling = own.filter((key) => key.onDelete === "SET NULL");
  const before = rowJson(columns, (quoted) => `r.${quoted}`);
  const after = rowJson(columns, (quoted, name) => {
    const tests = nulling.filter((key) => key.columns.includes(name)).map((key) => doomed.holds(key));
    return tests.length > 0 ? `IF(${tests.join(" OR ")}, NULL, r.${quoted})` : `r.${quoted}`;
  });
  // A row that points at itself is logged by its table's own trigger.
  const isOrigin = origin === reach.table && primaryKey.length > 0
    ? [`(${primaryKey.map((name) => `r.${quote(name)} = OLD.${quote(name)}`).join(" AND ")})`]
    : [];
  // Deletes come first: a row that goes is not also updated.
  const ordered = [...own.filter((key) => !nulling.includes(key)), ...nulling];
  const selects = ordered.flatMap((key, i) => {
    const logged = [...isOrigin, ...ordered.slice(0, i).map((earlier) => doomed.holds(earlier))];
    const change = nulling.includes(key) ? `'update', ${before}, ${after}` : `'delete', ${before}, NULL`;
    return doomed.via(key).map(({ from, where }, n, ways) => {
      const others = [...logged, ...ways.slice(0, n).map((way) => `((${way.where}) IS TRUE)`)];
      const conditions = [where, ...others.map((test) => `NOT ${test}`)];
      return `SELECT ${change} FROM ${from} WHERE ${conditions.join(" AND ")} ${LOCKED}`;
    });
  });
  const common = doomed.definitions.length > 0 ? `WITH RECURSIVE ${doomed.definitions.join(", ")} ` : "";
  return selects.map((select) => `${common}${select}`).map((select) => logEach(reach.table, select));
}
