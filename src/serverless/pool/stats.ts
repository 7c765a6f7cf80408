/** A pool at one moment, and its counts since it was made. */
export interface PoolStats {
  maxConnections: number;
  /** `active` and `idle` together. */
  total: number;
  active: number;
  idle: number;
  /** Callers in line for a connection. */
  waiting: number;
  /** Checkouts. */
  acquired: number;
  opened: number;
  closed: number;
  probed: number;
  /** Callers who waited for longer than `acquireTimeout`. */
  timedOut: number;
  /** Times that the server said it has too many connections. */
  refused: number;
}

export function noStats(): PoolStats {
  const now = { maxConnections: 0, total: 0, active: 0, idle: 0, waiting: 0 };
  return { ...now, acquired: 0, opened: 0, closed: 0, probed: 0, timedOut: 0, refused: 0 };
}
