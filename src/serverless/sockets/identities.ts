/** Who a stored socket's client is, and for how long the socket may live. */
import type { AuthUser } from "../../model/options.ts";
import { CLOSE_CODES } from "../../protocol/sync.ts";
import type { Viewer } from "../../query/access/access.ts";
import type { Credentials } from "../../realtime/connection.ts";
import { credentialsOf } from "../../realtime/handshakes.ts";
import type { SyncSettings } from "../../realtime/options.ts";
import { packUser, unpackUser } from "../../realtime/packed_users.ts";
import type { Gatekeeper } from "../../serving/gatekeeper.ts";
import type { SocketState } from "./records.ts";

/** API Gateway's longest connection, and a little more. */
const LIFETIME_MS = 2 * 3_600_000 + 60_000;
/** A frame that has not come by then was lost, as when its invocation was throttled. */
const GAP_MS = 30_000;

export function identityOf(user: AuthUser | null, token: string | undefined): SocketState["identity"] {
  const [packed, exp] = [packUser(user), user?.exp];
  return { ...packed ? { packed } : { token }, ...typeof exp === "number" && { expiresAt: exp * 1000 } };
}

/** Only `rex.v1` signs in twice, so the others' cookies and tokens need not stay in the table. */
export function forgetHandshake(state: SocketState): void {
  if (state.protocol !== "rex" && state.identity?.packed) state.handshake = undefined;
}

export function storedCredentials({ handshake }: SocketState, gatekeeper: Gatekeeper): Credentials {
  return credentialsOf(
    { url: handshake?.url ?? "wss://lambda/", headers: new Headers(handshake?.headers) },
    gatekeeper,
  );
}

/** Undefined if it has not signed in. Throws as `Gatekeeper.admit` does. */
export async function storedViewer(state: SocketState, gatekeeper: Gatekeeper): Promise<Viewer | undefined> {
  if (!state.identity) return undefined;
  const { packed, token } = state.identity;
  return packed ? { user: unpackUser(packed), local: false } : await storedCredentials(state, gatekeeper).check(token);
}

export interface Expiry {
  readonly at: number;
  readonly code: number;
  readonly reason: string;
}

/** Whether API Gateway has closed it by now. */
export function isOutlived({ connectedAt }: SocketState): boolean {
  return connectedAt + LIFETIME_MS <= Date.now();
}

/** `$disconnect` may never come, so every socket has an end. */
export function expiryOf(state: SocketState, { limits }: SyncSettings): Expiry {
  const { protocol, identity, connectedAt, heardAt, gapSince = Infinity } = state;
  const { stopping, silent, unauthenticated, failed } = CLOSE_CODES;
  const ends: Expiry[] = [
    { at: connectedAt + LIFETIME_MS, code: stopping, reason: "The socket has reached its age limit." },
    {
      at: identity ? Infinity : connectedAt + limits.authTimeout,
      code: silent,
      reason: "The client did not sign in in time.",
    },
    { at: identity?.expiresAt ?? Infinity, code: unauthenticated, reason: "The credentials have expired." },
    {
      at: protocol === "rex" ? heardAt + 3 * limits.heartbeat : Infinity,
      code: silent,
      reason: "The client gave no sign of life.",
    },
    { at: gapSince + GAP_MS, code: failed, reason: "A frame was lost." },
  ];
  return ends.reduce((first, next) => next.at < first.at ? next : first);
}
