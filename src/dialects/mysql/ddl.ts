import type { Ddl, Run } from "../../sql/dialect.ts";
import { identifier, keyword, spell } from "../../sql/expressions.ts";
import type { ColumnType, ValueType } from "../../sql/value_type.ts";
import { declaredType, storedType } from "./column_types.ts";
import { formerSpelling } from "./former_spelling.ts";
import { createIndex } from "./indexes.ts";
import type { Server } from "./server.ts";

/** CURRENT_TIMESTAMP would be in the zone of whichever program writes the row. */
const NOW: Readonly<Partial<Record<ColumnType, string>>> = {
  timestamp: "(UTC_TIMESTAMP(3))",
  date: "(UTC_DATE())",
  time: "(UTC_TIME())",
};

/** A lock's name holds for the whole server, and has at most 64 characters. */
const LOCK = spell`CONCAT('rex_ddl_', SHA2(DATABASE(), 224))`;

export function tableOptions({ collation }: Server): string {
  return ` ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=${collation}`;
}

const NUMBER = String.raw`\d+(?:\.\d+)?(?:e[+-]?\d+)?`;
/** A character of four bytes is left to an expression, since MySQL refuses some plain defaults that have one. */
const TEXT = String.raw`'(?:[^'\\\u{10000}-\u{10ffff}]|''|\\\\)*'`;
const CONSTANT = new RegExp(`^(?:\\((-${NUMBER})\\)|(${NUMBER}|${TEXT}|X'[\\da-f]+'))$`, "u");

/** A constant without its brackets, unless the type takes a default only as an expression. */
function bareDefault(sql: string, type: ValueType): string | undefined {
  if (/^(\w*(text|blob)|json|geom|(multi)?(point|linestring|polygon))/i.test(storedType(type))) return undefined;
  const [, negative, other] = CONSTANT.exec(sql) ?? [];
  return negative ?? other;
}

/** The definitions of the tables and views that a statement may name, and the names of all else that DDL makes. */
async function fingerprint(run: Run, statement: string): Promise<string> {
  const text = statement.toLowerCase().replaceAll("``", "`");
  const parts: unknown[] = [];
  const objects = await run(spell`
    SELECT 'table', table_name FROM information_schema.tables WHERE table_schema = DATABASE()
    UNION ALL SELECT 'trigger', trigger_name FROM information_schema.triggers WHERE trigger_schema = DATABASE()
    UNION ALL SELECT 'routine', routine_name FROM information_schema.routines WHERE routine_schema = DATABASE()
    UNION ALL SELECT 'event', event_name FROM information_schema.events WHERE event_schema = DATABASE()
    ORDER BY 1, 2`);
  for (const [kind, name] of objects as string[][]) {
    if (!text.includes(name.toLowerCase())) continue;
    const definition = kind === "table" ? (await run(spell`SHOW CREATE TABLE ${identifier(name)}`))[0][1] : kind;
    // Any insert moves the counter.
    parts.push(name, String(definition).replace(/ AUTO_INCREMENT=\d+/, ""));
  }
  return JSON.stringify(parts);
}

/** The server's own greatest wait, a year, stands for no limit. */
const LONGEST_WAIT = 31_536_000;

async function limitLockWaits<T>(run: Run, milliseconds: number, change: () => Promise<T>): Promise<T> {
  const set = (tables: unknown, rows: unknown): Promise<unknown> =>
    run(keyword(`SET SESSION lock_wait_timeout = ${Number(tables)}, innodb_lock_wait_timeout = ${Number(rows)}`));
  const [[tables, rows]] = await run(spell`SELECT @@lock_wait_timeout, @@innodb_lock_wait_timeout`);
  const seconds = Math.ceil(milliseconds / 1000) || LONGEST_WAIT;
  await set(seconds, seconds);
  try {
    return await change();
  } finally {
    // This fails only with the connection, and then so do the settings end.
    await set(tables, rows).catch(() => {});
  }
}

export function ddlFor(server: Server): Ddl {
  return {
    columnType: declaredType,
    identity: "AUTO_INCREMENT",
    identityIsKey: false,
    now: ({ type }) => NOW[type]!,
    tableOptions: tableOptions(server),
    bareDefault: server.bracketsMakeExpressions ? bareDefault : undefined,
    formerSpelling,
    createIndex: (table, index) => createIndex(table, index, server),
    fingerprint,
    limitLockWaits,

    async prepare(run, change) {
      try {
        return await change();
      } finally {
        // This fails only with the connection, whose end frees the lock as well.
        await run(spell`SELECT RELEASE_LOCK(${LOCK})`).catch(() => {});
      }
    },

    // With no database chosen there is nothing to lock, and the change itself then says what is wrong.
    tryLock: async (run) => (await run(spell`SELECT IF(DATABASE() IS NULL, 1, GET_LOCK(${LOCK}, 0))`))[0][0] === 1,
  };
}
