/** Where MySQL and MariaDB part ways. The rest of the dialect asks this, and never which of the two it has. */
import { ConfigError } from "../../errors/errors.ts";

export interface Server {
  /** Compares by code point and counts trailing spaces, as the other databases do. */
  readonly collation: string;
  /** The collation whose idea of lower case covers the most of Unicode. */
  readonly foldingCollation: string;
  readonly shareLock: string;
  /** The text around a JSON value that makes equal documents compare equal. */
  readonly jsonKey: readonly [string, string];
  readonly sqlModes: readonly string[];
  /** Whether information_schema gives defaults as SQL, and says which table a check belongs to. */
  readonly catalogHoldsSql: boolean;
  readonly returning: boolean;
  readonly subqueryOnTarget: boolean;
  readonly replaceTrigger: boolean;
  /** The view of information_schema that has InnoDB's own ids of tables. */
  readonly innodbTables: string;
  /** Whether checks, computed columns and defaults follow a column that is renamed. */
  readonly renamesInExpressions: boolean;
}

export const MYSQL: Server = {
  collation: "utf8mb4_0900_bin",
  foldingCollation: "utf8mb4_0900_ai_ci",
  shareLock: "FOR SHARE",
  jsonKey: ["CAST(", " AS JSON)"],
  // Rounding to a column's whole seconds would put "now" in the future.
  sqlModes: ["TIME_TRUNCATE_FRACTIONAL"],
  catalogHoldsSql: false,
  returning: false,
  subqueryOnTarget: false,
  replaceTrigger: false,
  innodbTables: "innodb_tables",
  renamesInExpressions: false,
};

const MARIADB: Server = {
  collation: "utf8mb4_nopad_bin",
  foldingCollation: "utf8mb4_unicode_520_ci",
  shareLock: "LOCK IN SHARE MODE",
  jsonKey: ["JSON_NORMALIZE(", ")"],
  // Otherwise each assignment of an UPDATE sees the ones before it.
  sqlModes: ["SIMULTANEOUS_ASSIGNMENT"],
  catalogHoldsSql: true,
  returning: true,
  subqueryOnTarget: true,
  replaceTrigger: true,
  innodbTables: "innodb_sys_tables",
  renamesInExpressions: true,
};

const MARIADB_AS_MYSQL: Server = {
  ...MARIADB,
  sqlModes: [],
  returning: false,
  subqueryOnTarget: false,
  replaceTrigger: false,
  renamesInExpressions: false,
};

/** `version` is the answer to `VERSION()`. With `onlyMySql`, MariaDB does without the features that MySQL lacks. */
export function serverOf(version: string, onlyMySql: boolean): Server {
  const isMariaDb = /mariadb/i.test(version);
  // JSON_NORMALIZE came with the one, and invisible columns with the other.
  const oldest = isMariaDb ? "10.7" : "8.0.23";
  if (version.localeCompare(oldest, "en", { numeric: true }) < 0) {
    throw new ConfigError(`Rex needs ${isMariaDb ? "MariaDB" : "MySQL"} ${oldest} or later. The server is ${version}.`);
  }
  return !isMariaDb ? MYSQL : onlyMySql ? MARIADB_AS_MYSQL : MARIADB;
}
