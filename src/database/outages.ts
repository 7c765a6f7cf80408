import { ConnectionError, SerializationError, TimeoutError } from "../errors/errors.ts";
import { StatementTimeout } from "./failures.ts";

/** Whether trying again later may succeed. */
export function isOutage(error: unknown): boolean {
  return error instanceof ConnectionError || error instanceof TimeoutError || error instanceof SerializationError;
}

/** Whether a subscription's own statement failed for no fault of its own. A slow one must not hold up the others. */
export function isBlameless(error: unknown): boolean {
  return isOutage(error) && !(error instanceof StatementTimeout);
}
