/** `$connect`: lets a client in, and stores its socket. */
import { AccessDeniedError, ConfigError } from "../../errors/errors.ts";
import { SUBPROTOCOL } from "../../protocol/sync.ts";
import { offeredProtocols } from "../../realtime/handshakes.ts";
import type { Handshake } from "../../serving/gatekeeper.ts";
import { badRequest, Refused } from "../../serving/refusals.ts";
import { expiryOf, forgetHandshake, identityOf, storedCredentials } from "./identities.ts";
import type { Address } from "./poster.ts";
import type { Protocol, SocketState } from "./records.ts";
import { baseTopics, type Services } from "./revived.ts";

/** Named here so that a function with no GraphQL clients loads no GraphQL. */
const PROTOCOLS: ReadonlyMap<string, Protocol> = new Map([[SUBPROTOCOL, "rex"], ["graphql-transport-ws", "graphql"]]);

/** Makes the table, the log and the triggers, as far as the options allow. */
export async function prepare({ store, capturing, app }: Services): Promise<void> {
  if (capturing.install) await store.create();
  else if (!await store.exists()) {
    throw new ConfigError(`There is no table rex_sockets, and "capture.install" is false. Invoke migrateHandler.`);
  }
  await capturing.log();
  await capturing.ensureModels(app.models);
}

/** Gives the subprotocol that it chose. Throws `Refused`. */
export async function connect(
  services: Services,
  { id, endpoint }: Address,
  handshake: Handshake,
): Promise<string | undefined> {
  const { store, capturing, settings, app } = services;
  const offered = offeredProtocols(handshake);
  const chosen = offered.find((name) => PROTOCOLS.has(name));
  if (!chosen && offered.length > 0) {
    const known = [...PROTOCOLS.keys()].join(" and ");
    throw badRequest(`None of the offered subprotocols is served. The subprotocols here are ${known}.`);
  }
  await prepare(services);
  if (await store.count() >= settings.limits.maxSockets) {
    throw new Refused(503, "UNAVAILABLE", "There are too many sockets (sockets.maxSockets).");
  }
  const log = await capturing.log();
  // Before the credentials are checked, so that a revocation meanwhile is not missed.
  const position = log.cursorOf(await log.position());
  const state: SocketState = {
    protocol: PROTOCOLS.get(chosen!) ?? "bare",
    endpoint,
    connectedAt: 0,
    heardAt: 0,
    handshake: { url: handshake.url, headers: [...handshake.headers] },
    requests: [],
    memos: [],
    seats: [],
    waiting: [],
    read: 0,
    written: 0,
    tombstones: [],
  };
  const viewer = chosen ? undefined : await storedCredentials(state, app.gatekeeper).check().catch((error) => {
    throw error instanceof AccessDeniedError ? new Refused(401, "UNAUTHENTICATED", error.message) : error;
  });
  const now = Date.now();
  const stored: SocketState = {
    ...state,
    connectedAt: now,
    heardAt: now,
    identity: viewer && identityOf(viewer.user, undefined),
  };
  forgetHandshake(stored);
  await store.add({
    id,
    position,
    topics: viewer ? baseTopics("bare", viewer, services) : [],
    isDue: false,
    expiresAt: expiryOf(stored, settings).at,
    members: [],
    state: stored,
    outbox: [],
    sent: 0,
  });
  return chosen;
}
