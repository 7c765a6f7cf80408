import type { Ddl } from "../../sql/dialect.ts";
import { spell } from "../../sql/expressions.ts";
import type { ColumnType } from "../../sql/value_type.ts";
import { declaredType } from "./column_types.ts";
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

export function ddlFor(server: Server): Ddl {
  return {
    columnType: declaredType,
    identity: "AUTO_INCREMENT",
    identityIsKey: false,
    now: ({ type }) => NOW[type]!,
    tableOptions: tableOptions(server),
    createIndex,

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
