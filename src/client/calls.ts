import type { ClientMessage } from "../protocol/sync.ts";
import type { Session } from "./session.ts";

/** Waits for a connection, and sends the message at most once. */
export function askOnce(session: Session, message: (id: number) => ClientMessage): Promise<unknown> {
  return new Promise((resolve, fail) =>
    session.ask({ once: true, message, fail, receive: (answer) => resolve((answer as { value?: unknown }).value) })
  );
}
