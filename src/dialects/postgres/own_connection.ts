/** One connection, as a pool of one that is reserved for good, so that the driver neither closes nor reopens it. */
import type { DriverRequest, DriverResult, OwnConnection } from "../../database/driver.ts";
import { ConnectionError } from "../../errors/errors.ts";
import { endsTransaction, opensTransaction, splitScript } from "../../sql/script.ts";
import { dialect } from "./dialect.ts";
import type { Sender, Sql } from "./driver.ts";

type Send = (target: Sender, request: DriverRequest, mayRetry: boolean) => Promise<DriverResult>;

/** The driver keeps the server's word on this to itself, so it is read from the SQL. In doubt the answer is yes. */
function inTransactionAfter(script: string, before: boolean, failed: boolean): boolean {
  const statements = splitScript(script, dialect.lexicon);
  if (failed) return before || statements.some(opensTransaction);
  const last = statements.findLast((statement) => opensTransaction(statement) || endsTransaction(statement));
  return last ? opensTransaction(last) || /\band\s+chain\b/i.test(last.text) : before;
}

export async function ownConnection(makePool: (overrides: object) => Sql, send: Send): Promise<OwnConnection> {
  let [lost, inTransaction] = [false, false];
  const pool: Sql = makePool({
    max: 1,
    idle_timeout: 0,
    max_lifetime: 0,
    queue_timeout: 0,
    // Otherwise the driver opens a second connection when it first meets a type that it does not know.
    eager_types: true,
    onclose: () => lost = true,
    // The driver retries a refusal until this time is up. Ending it leaves the retrying to the caller.
    backoff: () => (pool.options.connect_timeout = -1, 1),
  });
  const abandon = (): Promise<void> => pool.end({ timeout: 0 });
  // The driver's own time-out ends with the handshake, before it reads the types.
  const timer = setTimeout(abandon, (pool.options.connect_timeout + 1) * 1000);
  const reserved = await pool.reserve().finally(() => clearTimeout(timer)).catch(async (error) => {
    await abandon();
    throw error;
  });
  return {
    get reusable() {
      return !lost;
    },
    get inTransaction() {
      return inTransaction;
    },
    async query(request) {
      let failed = false;
      try {
        return await send(reserved, request, !request.script && !inTransaction);
      } catch (error) {
        failed = true;
        lost ||= error instanceof ConnectionError;
        throw error;
      } finally {
        if (request.script) inTransaction = inTransactionAfter(request.sql, inTransaction, failed);
      }
    },
    close() {
      reserved.release();
      return pool.close();
    },
    abandon,
  };
}
