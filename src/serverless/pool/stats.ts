/** A pool at one moment, and its counts since it was made. */
export interface PoolStats {
  /** The most that may be open at once. */
  maxConnections: number;
  /** `active` and `idle` together. */
  total: number;
  /** Connections that are checked out. */
  active: number;
  /** Open connections that no one holds. */
  idle: number;
  /** Callers in line for a connection. */
  waiting: number;
  /** Checkouts. */
  acquired: number;
  /** Connections made. */
  opened: number;
  /** Connections ended. */
  closed: number;
  /** Times that a connection was tested before use. */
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
