import { ConfigError, ConnectionError } from "../errors/errors.ts";
import { kindOf } from "../errors/hints.ts";
import { Adapter, connectedAdapters } from "./adapter.ts";
import { ambientAdapter } from "./ambient.ts";
import type { DatabaseAdapter } from "./contract.ts";

/** The adapters of pools that connect by themselves. They count only while no other is connected. */
export const standbyAdapters: Set<Adapter> = new Set();

export function asAdapter(given: DatabaseAdapter): Adapter {
  if (given instanceof Adapter) return given;
  throw new ConfigError(`Expected an adapter from DatabaseFactory.createAdapter, but got ${kindOf(given)}.`);
}

/** The argument, else the instance's own, else the request's, else the default one, else the only one connected. */
export function chooseAdapter(given?: DatabaseAdapter, own?: Adapter): Adapter {
  if (given !== undefined) return asAdapter(given);
  const known = own?.lasting ?? ambientAdapter();
  if (known) return known;
  const candidates = connectedAdapters.size > 0 ? connectedAdapters : standbyAdapters;
  if (candidates.size === 1) return candidates.values().next().value!;
  const connected = [...candidates];
  if (connected.length === 0) {
    throw new ConnectionError("No database is connected. Create an adapter and await adapter.connect() first.");
  }
  const marked = connected.filter((adapter) => adapter.database.isDefault);
  if (marked.length === 1) return marked[0];
  throw new ConfigError(
    `${connected.length} databases are connected, and ${marked.length || "none"} of them ` +
      `${marked.length ? "are" : "is"} marked \`default: true\`. Mark exactly one, pass an adapter, ` +
      `or use Model.using(adapter).`,
  );
}
