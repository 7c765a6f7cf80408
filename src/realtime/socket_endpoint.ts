/** Serves sessions over Deno's WebSockets. */
import { withoutAmbient } from "../database/ambient.ts";
import { AccessDeniedError } from "../errors/errors.ts";
import { CLOSE_CODES, SUBPROTOCOL } from "../protocol/sync.ts";
import type { Gatekeeper } from "../serving/gatekeeper.ts";
import type { Fetch } from "../serving/listener.ts";
import { badRequest, failureResponse, Refused } from "../serving/refusals.ts";
import { isUpgrade } from "../serving/router.ts";
import type { Connection, Credentials, Peer, Transport } from "./connection.ts";
import type { Hub } from "./hub.ts";
import { credentialsOf, offeredProtocols, originCheck } from "./handshakes.ts";
import { RETRY_AFTER_MS, SyncSession } from "./session.ts";

export interface Subprotocol {
  readonly name: string;
  /** If so, Deno's own pings are left off: their answers may wait behind data. */
  readonly hasHeartbeats: boolean;
  /** Whether its peer tells a client when to come back. A browser cannot read the refusal of a handshake. */
  readonly explainsRefusals?: boolean;
  open(connection: Connection): Peer;
}

const FULL = {
  code: "UNAVAILABLE",
  message: "The server has too many sockets (sockets.maxSockets).",
  retryAfter: RETRY_AFTER_MS,
};

function unavailable(message: string): Refused {
  return new Refused(503, "UNAVAILABLE", message, { "retry-after": String(RETRY_AFTER_MS / 1000) });
}

/** Holds back what is sent during the handshake, so that a client misses nothing from the moment that it is let in. */
function transportOf(socket: WebSocket): Transport {
  const early: (() => void)[] = [];
  const whenOpen = (act: () => void): void => {
    if (socket.readyState === WebSocket.CONNECTING) early.push(act);
    else if (socket.readyState === WebSocket.OPEN) act();
  };
  socket.addEventListener("open", () => early.splice(0).forEach(whenOpen));
  return {
    send: (message) => whenOpen(() => socket.send(message)),
    // Deno loses the close frame if sends are queued while more of the client's frames wait.
    close: (code, reason) => void setTimeout(() => whenOpen(() => socket.close(code, reason))),
    get backlog(): number {
      return socket.bufferedAmount;
    },
    get isOpening(): boolean {
      return socket.readyState === WebSocket.CONNECTING;
    },
  };
}

function upgrade(
  hub: Hub,
  request: Request,
  options: Deno.UpgradeWebSocketOptions,
  credentials: Credentials,
  open: Subprotocol["open"],
): { connection: Connection; response: Response } {
  if (hub.closed) throw unavailable("The server is stopping.");
  let socket, response;
  try {
    ({ socket, response } = Deno.upgradeWebSocket(request, options));
  } catch {
    throw badRequest("Cannot open a WebSocket: the request lacks a header of the handshake.");
  }
  const connection = hub.connections.add(transportOf(socket), credentials, open);
  socket.addEventListener("open", () => connection.opened());
  socket.addEventListener("message", ({ data }) => connection.receive(data));
  for (const end of ["close", "error"]) socket.addEventListener(end, () => connection.ended());
  return { connection, response };
}

function endpoint(
  hub: Hub,
  gatekeeper: Gatekeeper,
  accept: (request: Request, credentials: Credentials) => Response | Promise<Response>,
): Fetch {
  const checkOrigin = originCheck(hub.settings, gatekeeper);
  return async (request) => {
    try {
      if (!isUpgrade(request)) {
        throw new Refused(426, "UPGRADE_REQUIRED", "Connect here with a WebSocket.", { upgrade: "websocket" });
      }
      const credentials = credentialsOf(checkOrigin(request), gatekeeper);
      return await withoutAmbient(() => accept(request, credentials));
    } catch (error) {
      const denied = error instanceof AccessDeniedError;
      return failureResponse(denied ? new Refused(401, "UNAUTHENTICATED", error.message) : error);
    }
  };
}

/** Its clients sign in by a message, through `Connection.authenticate`. */
export function protocolEndpoint(hub: Hub, gatekeeper: Gatekeeper, protocol: Subprotocol): Fetch {
  const { name, hasHeartbeats, explainsRefusals } = protocol;
  const options = { protocol: name, ...hasHeartbeats && { idleTimeout: 0 } };
  return endpoint(hub, gatekeeper, (request, credentials) => {
    if (!offeredProtocols(request).includes(name)) {
      throw badRequest(`Cannot open a WebSocket here without the subprotocol "${name}".`);
    }
    const { full } = hub.connections;
    if (full && !explainsRefusals) throw unavailable(FULL.message);
    const { connection, response } = upgrade(hub, request, options, credentials, (opened) => protocol.open(opened));
    if (full) connection.refuse(CLOSE_CODES.busy, FULL);
    return response;
  });
}

function bareEndpoint(hub: Hub, gatekeeper: Gatekeeper): Fetch {
  const { connections, bareClients } = hub;
  return endpoint(hub, gatekeeper, (request, credentials) => {
    if (connections.full) throw unavailable(FULL.message);
    connections.waiting++;
    return connections.unlessRevoked(async () => {
      const viewer = await credentials.check();
      await hub.catchUp();
      return viewer;
    }, (viewer) => {
      const { connection, response } = upgrade(hub, request, {}, credentials, (opened) => bareClients.open(opened));
      connection.signIn(viewer);
      return response;
    }).finally(() => connections.waiting--);
  });
}

/** Serves `rex.v1`, and clients that speak no subprotocol. */
export function socketEndpoint(hub: Hub, gatekeeper: Gatekeeper): Fetch {
  const bare = bareEndpoint(hub, gatekeeper);
  const sync = protocolEndpoint(hub, gatekeeper, {
    name: SUBPROTOCOL,
    hasHeartbeats: true,
    explainsRefusals: true,
    open: (connection) => new SyncSession(hub, connection),
  });
  return (request) => request.headers.has("sec-websocket-protocol") ? sync(request) : bare(request);
}
