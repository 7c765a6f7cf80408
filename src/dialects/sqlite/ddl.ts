import { createIndex, sortKey } from "../../sql/ddl.ts";
import type { Ddl } from "../../sql/dialect.ts";
import { column, keyword, spell } from "../../sql/expressions.ts";
import type { ColumnType } from "../../sql/value_type.ts";
import { declaredType } from "./column_types.ts";
import { refusingOrphans } from "./orphans.ts";
import { createSearch } from "./search_index.ts";
import { placeholderCondition } from "./vectors.ts";

export const NOW: Readonly<Partial<Record<ColumnType, string>>> = {
  timestamp: "replace(strftime('%Y-%m-%d %H:%M:%f', 'now'), '.000', '')",
  date: "CURRENT_DATE",
  time: "CURRENT_TIME",
};

export const ddl: Ddl = {
  columnType: declaredType,
  // AUTOINCREMENT never gives a deleted row's key to a new one.
  identity: "PRIMARY KEY AUTOINCREMENT",
  identityIsKey: true,
  now: ({ type }) => `(${NOW[type]})`,
  tableOptions: "",

  createIndex(table, index) {
    if (index.search) return createSearch(table, index);
    if (index.nearest) return [createIndex(table, { ...index, where: keyword(placeholderCondition(index.nearest)) })];
    return [createIndex(table, index, (name) => {
      const indexed = table.columns.find((item) => item.name === name);
      // An upsert finds a unique index by its plain columns.
      return indexed?.type === "timestamp" && !indexed.array && !index.unique ? sortKey(indexed) : column(name);
    })];
  },

  // Dropping a table to rebuild it would cascade to its children, and the switch is ignored inside a transaction.
  async prepare(run, change) {
    await run(spell`PRAGMA foreign_keys = OFF`);
    try {
      return await change();
    } finally {
      await run(spell`PRAGMA foreign_keys = ON`);
      // A rebuild that fails midway leaves this on.
      await run(spell`PRAGMA legacy_alter_table = OFF`);
    }
  },

  // BEGIN IMMEDIATE is the lock.
  tryLock: () => Promise.resolve(true),
  standsAlone: ({ head }) => head.startsWith("vacuum "),
  rehearsesForReal: true,
  guard: refusingOrphans,
};
