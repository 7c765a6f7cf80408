/** What servers and Lambda invocations tell each other, through the change log. */
import { ambientSession, withoutAmbient } from "../database/ambient.ts";
import { ConfigError } from "../errors/errors.ts";
import { kindOf, quoted } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import { isName, MAX_NAME_LENGTH } from "./channel_rules.ts";
import { isUserId } from "./connections.ts";
import type { EventNote } from "./event_relay.ts";
import { jsonOf } from "./events.ts";
import type { PresenceNote } from "./presence.ts";

/** A reader passes over the kinds that are not for it. */
export type Note =
  | { readonly kind: "revoke"; readonly userId: string }
  | { readonly kind: "message"; readonly channel: string; readonly json: string }
  | EventNote
  | PresenceNote
  /** For stored sockets: an event whose `to` admits these, and a channel whose members have changed. */
  | { readonly kind: "addressed"; readonly json: string; readonly sockets: readonly string[] }
  | { readonly kind: "seats"; readonly channel: string };

/** One entry of the log. */
export interface NoteBatch {
  readonly from: string;
  readonly serial: number;
  readonly notes: readonly Note[];
}

export function batchIn(text: string): NoteBatch | undefined {
  try {
    const { from, serial, notes }: NoteBatch = JSON.parse(text);
    return { from, serial, notes: notes.filter((note) => note.kind) };
  } catch {
    report("The change log holds a message that no server wrote. It is skipped.");
  }
}

export function messageNote(channel: string, message: unknown): Note {
  if (!isName(channel)) {
    throw new ConfigError(`publish takes a channel's name, of 1 to ${MAX_NAME_LENGTH} characters, and a message.`);
  }
  return { kind: "message", channel, json: jsonOf(message, `The message for the channel ${quoted(channel)}`) };
}

export function revokeNote(userId: string | number | bigint): Note {
  if (!isUserId(userId)) throw new ConfigError(`revoke takes a user's id, not ${kindOf(userId)}.`);
  return { kind: "revoke", userId: String(userId) };
}

export function afterCommit(act: () => void): void {
  const session = ambientSession();
  if (session && session.depth > 0) session.afterCommit(() => withoutAmbient(act));
  else withoutAmbient(act);
}
