/** Where MySQL and MariaDB part ways. The rest of the dialect asks this, and never which of the two it has. */
import { ConfigError } from "../../errors/errors.ts";

export interface Server {
  /** Compares by code point and counts trailing spaces, as the other databases do. */
  readonly collation: string;
  /** The collation of text that comes from no column. It tells case and accents apart. */
  readonly connectionCollation: string;
  /** The collation whose idea of lower case covers the most of Unicode. */
  readonly foldingCollation: string;
  readonly shareLock: string;
  /** The text around a JSON value that makes equal documents compare equal. */
  readonly jsonKey: readonly [string, string];
  readonly sqlModes: readonly string[];
  /** What else each session sets. */
  readonly settings: readonly string[];
  /** Whether JSON is a type of its own, which is stored parsed and cannot be indexed, and not text. */
  readonly binaryJson: boolean;
  /** Whether information_schema gives defaults as SQL, and says which table a check belongs to. */
  readonly catalogHoldsSql: boolean;
  readonly returning: boolean;
  readonly subqueryOnTarget: boolean;
  /** Whether IN compares times as text, so that both sides need the same number of digits. */
  readonly listsTimesAsText: boolean;
  /** Whether a parameter such as 10:11:12 is read as a date when it is cast to a time, and gives midnight. */
  readonly misreadsTimes: boolean;
  /** Whether it may fail to read back an X'' that it has stored in a default, as MySQL 8.0.25 does. */
  readonly misreadsEmptyHex: boolean;
  /** Whether a constant default in brackets counts as an expression, so that adding its column copies the table. */
  readonly bracketsMakeExpressions: boolean;
  /** Whether SHOW CREATE TABLE counts as utf8mb3, so that converting it gives "????" for a character of four bytes. */
  readonly garblesShownTables: boolean;
  /** Whether a prepared statement that was given a number reads later values as that type, and stores "007" as "7". */
  readonly keepsParameterTypes: boolean;
  readonly repeatsSubqueries: boolean;
  readonly replaceTrigger: boolean;
  /** Whether a role without the TRIGGER privilege is shown no triggers at all. */
  readonly hidesTriggers: boolean;
  /** The view of information_schema that has InnoDB's own ids of tables. */
  readonly innodbTables: string;
  /** Whether checks, computed columns and defaults follow a column that is renamed. */
  readonly renamesInExpressions: boolean;
}

export const MYSQL: Server = {
  collation: "utf8mb4_0900_bin",
  // Text out of JSON is utf8mb4_bin, which cannot be compared with a literal of another binary collation.
  connectionCollation: "utf8mb4_0900_as_cs",
  foldingCollation: "utf8mb4_0900_ai_ci",
  shareLock: "FOR SHARE",
  jsonKey: ["CAST(", " AS JSON)"],
  // Rounding to a column's whole seconds would put "now" in the future.
  sqlModes: ["TIME_TRUNCATE_FRACTIONAL"],
  // A sort holds whole JSON values and whole keys, and fails on one that outgrows the buffer. It is taken only as needed.
  settings: ["sort_buffer_size = CAST(GREATEST(@@sort_buffer_size, 16777216) AS UNSIGNED)"],
  binaryJson: true,
  catalogHoldsSql: false,
  returning: false,
  subqueryOnTarget: false,
  listsTimesAsText: true,
  misreadsTimes: true,
  misreadsEmptyHex: true,
  bracketsMakeExpressions: true,
  garblesShownTables: true,
  keepsParameterTypes: true,
  repeatsSubqueries: true,
  replaceTrigger: false,
  hidesTriggers: true,
  innodbTables: "innodb_tables",
  renamesInExpressions: false,
};

const MARIADB: Server = {
  collation: "utf8mb4_nopad_bin",
  connectionCollation: "utf8mb4_nopad_bin",
  foldingCollation: "utf8mb4_unicode_520_ci",
  shareLock: "LOCK IN SHARE MODE",
  jsonKey: ["JSON_NORMALIZE(", ")"],
  // Otherwise each assignment of an UPDATE sees the ones before it.
  sqlModes: ["SIMULTANEOUS_ASSIGNMENT"],
  settings: [],
  binaryJson: false,
  catalogHoldsSql: true,
  returning: true,
  subqueryOnTarget: true,
  listsTimesAsText: false,
  misreadsTimes: false,
  misreadsEmptyHex: false,
  bracketsMakeExpressions: false,
  garblesShownTables: false,
  keepsParameterTypes: false,
  repeatsSubqueries: false,
  replaceTrigger: true,
  hidesTriggers: false,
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
