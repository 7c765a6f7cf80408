import type { Run } from "../../sql/dialect.ts";
import type { Adapter } from "../adapter.ts";

/** For a dialect that catches a statement's failure and goes on. A savepoint keeps the transaction alive for that. */
export function tentativeRows(adapter: Adapter): Run {
  return adapter.inTransaction ? (statement) => adapter.transaction((inner) => inner.rows(statement)) : adapter.rows;
}
