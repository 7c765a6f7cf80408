import type { ChangeLog } from "../changes/log.ts";
import type { ModelMeta } from "../model/metadata.ts";
import type { Viewer } from "../query/access/access.ts";
import type { LogEntry } from "../sql/capture.ts";
import { tableLabel } from "../sql/table.ts";
import { bareChanges, type ModelChange } from "./bare_changes.ts";
import type { Connection, Peer } from "./connection.ts";
import type { Tables } from "./engine/watch_index.ts";
import { ChangeMessages } from "./events.ts";

interface Reader {
  readonly viewer: Viewer;
  readonly connection: Connection;
}

const ROW_OPS: ReadonlySet<LogEntry["op"]> = new Set(["insert", "update", "delete", "truncate"]);

/** The clients that speak no subprotocol. They send nothing, and get one message for each event that they may see. */
export class BareClients {
  readonly #connections = new Set<Connection>();

  open(connection: Connection): Peer {
    this.#connections.add(connection);
    return {
      receive: () => {},
      event: (json) => connection.push(json),
      ended: () => this.#connections.delete(connection),
    };
  }

  closeAll(): void {
    for (const connection of this.#connections) connection.missedEvents();
  }

  /** Sends nothing if it throws, so it can be tried again. */
  async forward(
    entries: readonly LogEntry[],
    models: readonly ModelMeta[],
    log: ChangeLog,
    tables: Pick<Tables, "exactColumns">,
  ): Promise<void> {
    if (this.#connections.size === 0 || entries.length === 0) return;
    const everyone = [...this.#connections].map((connection) => ({ connection, viewer: connection.viewer! }));
    const changes = new Map(entries.map((entry) => [entry, [] as ModelChange<Reader>[]]));
    const byTable = Map.groupBy(entries.filter(({ op }) => ROW_OPS.has(op)), ({ table }) => table);
    // A class that was declared again under the same name replaces the earlier one.
    for (const model of new Map(models.map((item) => [`${item.name} ${tableLabel(item.table)}`, item])).values()) {
      const own = byTable.get(log.nameOf(model.table));
      if (!own || model.options.sync === false) continue;
      const seen = await bareChanges(model, own, tables.exactColumns(model), log.adapter, everyone);
      seen.forEach((some, i) => changes.get(own[i])!.push(...some));
    }
    const messages = new ChangeMessages();
    for (const change of [...changes.values()].flat()) {
      for (const { connection, viewer } of change.readers) connection.push(messages.of(change, viewer));
    }
  }
}
