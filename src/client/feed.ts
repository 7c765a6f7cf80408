import type { WireChange } from "../protocol/sync.ts";
import type { WireQuery } from "../protocol/wire_query.ts";
import { ClientError, deferred, type ErrorHandler, guarded } from "./errors.ts";
import type { Request, Session } from "./session.ts";
import { reportEnd } from "./subscription.ts";

/** A model's changes, each delivered once. */
export interface Feed {
  /** Resolves when every commit from here on will arrive. */
  readonly ready: Promise<void>;
  /** Where to resume, as `after`. It also moves on while nothing changes. */
  readonly cursor: string | undefined;
  /** Ends the feed. */
  readonly stop: () => void;
}

export function changeFeed(
  session: Session,
  model: string,
  { where, after, search, nearest }: WireQuery & { readonly after?: string | null },
  callback: (change: WireChange) => unknown,
  report: ErrorHandler,
): Feed {
  if ((search ?? nearest) !== undefined) throw new TypeError("A feed takes no search or nearest. Use a live query.");
  const ready = deferred();
  let cursor = after ?? undefined;
  let rights: string | undefined;
  let running = true;

  function deliver(changes: readonly WireChange[], end: string): void {
    for (const change of changes) {
      if (!running) return;
      cursor = change.cursor;
      guarded(callback, change, report);
    }
    cursor = end;
  }

  const request: Request = {
    message: (id) => ({ type: "changes", id, model, where, after: cursor, rights }),
    receive(message) {
      if (message.type === "changes") {
        rights = message.rights ?? rights;
        return () => running && deliver(message.changes, message.cursor);
      }
      if (message.type !== "ready") return;
      // A feed that resumes keeps its own cursor until it has had what it missed, or the reset.
      cursor ??= message.cursor;
      rights ??= message.rights;
      ready.resolve();
    },
    fail(error) {
      running = false;
      ready.reject(error);
      reportEnd(session, error, report);
    },
  };
  session.ask(request);
  return {
    ready: ready.promise,
    get cursor(): string | undefined {
      return cursor;
    },
    stop(): void {
      running = false;
      session.stop(request);
      ready.reject(new ClientError("CLOSED", "The feed was stopped before it was ready."));
    },
  };
}
