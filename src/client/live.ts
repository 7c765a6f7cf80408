import type { JsonRow, LiveWireQuery } from "../protocol/sync.ts";
import type { ClientError, ErrorHandler } from "./errors.ts";
import { patched, reusing } from "./patches.ts";
import type { Session } from "./session.ts";
import { Store, type Subscribe } from "./store.ts";
import { OnDemand } from "./subscription.ts";

/** A query whose result stays current while it has subscribers. It is a Svelte store. */
export interface Live<Row> {
  /** The callback gets the whole result, first and after each change. */
  readonly subscribe: Subscribe<Row[]>;
  /** The latest result, and empty before the first. It is the same list until it changes, so do not modify it. */
  readonly rows: Row[];
  /** Whether a result has come. */
  readonly loaded: boolean;
  /** Resolves when `rows` holds a result. Reading it runs the query until then. */
  readonly ready: Promise<void>;
  /** What ended it. The next `subscribe` tries again. */
  readonly error: ClientError | undefined;
}

export function liveQuery(session: Session, model: string, query: LiveWireQuery, report: ErrorHandler): Live<JsonRow> {
  const placeholder: JsonRow[] = [];
  const store = new Store(report, placeholder);
  let first = true;
  const demand = new OnDemand(session, report, {
    message(id) {
      first = true;
      return { type: "live", id, model, query };
    },
    receive(message) {
      if (message.type !== "rows") return;
      const before = store.current;
      const rows = patched(first ? [] : before, message.patch);
      // Even an empty first result is a new list, by which React sees that loading is over.
      store.set(first && before !== placeholder ? reusing(before, rows) as JsonRow[] : rows);
      first = false;
      return () => store.notify();
    },
    stopped(error) {
      if (error?.code === "ACCESS_DENIED" && store.current.length > 0) {
        store.set([]);
        store.notify();
      }
      store.known = false;
    },
  });
  return {
    subscribe: demand.subscriber(store),
    get rows(): JsonRow[] {
      return store.current;
    },
    get loaded(): boolean {
      return store.current !== placeholder;
    },
    get ready(): Promise<void> {
      return demand.ready();
    },
    get error(): ClientError | undefined {
      return demand.error;
    },
  };
}
