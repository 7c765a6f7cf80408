import type { Database } from "./database.ts";

/** Gives a promise when writes to this database have to wait, such as while change capture is being installed. */
export type WriteGate = (database: Database) => Promise<void> | undefined;

export const writeGates: Set<WriteGate> = new Set();

/** Only asked outside a transaction, whose locks could be just what a gate is waiting for. */
export function passWriteGates(database: Database): Promise<unknown> | undefined {
  if (writeGates.size === 0) return undefined;
  const waits = [...writeGates].flatMap((gate) => gate(database) ?? []);
  return waits.length > 0 ? Promise.all(waits) : undefined;
}
