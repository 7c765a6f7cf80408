import { AccessDeniedError } from "../errors/errors.ts";
import type { Gatekeeper } from "../serving/gatekeeper.ts";
import type { Fetch } from "../serving/listener.ts";
import { refusal } from "../serving/refusals.ts";
import type { Transport } from "./bare_session.ts";
import type { Hub } from "./hub.ts";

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
    close: (code, reason) => whenOpen(() => socket.close(code, reason)),
    get backlog(): number {
      return socket.bufferedAmount;
    },
  };
}

export function socketEndpoint(hub: Hub, gatekeeper: Gatekeeper): Fetch {
  return async (request) => {
    const { headers, url } = request;
    if (headers.get("upgrade")?.toLowerCase() !== "websocket") {
      return refusal(426, "UPGRADE_REQUIRED", "Connect here with a WebSocket.", { upgrade: "websocket" });
    }
    if (headers.has("sec-websocket-protocol")) {
      return refusal(400, "BAD_REQUEST", "This server speaks no subprotocol. Connect without one.");
    }
    let viewer;
    try {
      // A browser cannot give a WebSocket headers.
      viewer = await gatekeeper.admit(request, new URL(url).searchParams.get("token") ?? undefined);
    } catch (error) {
      if (error instanceof AccessDeniedError) return refusal(401, "UNAUTHENTICATED", error.message);
      throw error;
    }
    await hub.catchUp();
    if (hub.closed) return refusal(503, "UNAVAILABLE", "The server is stopping.");
    let upgrade;
    try {
      upgrade = Deno.upgradeWebSocket(request);
    } catch {
      return refusal(400, "BAD_REQUEST", "The WebSocket handshake is not valid.");
    }
    const session = hub.join(viewer, transportOf(upgrade.socket));
    for (const end of ["close", "error"]) upgrade.socket.addEventListener(end, () => session.ended());
    return upgrade.response;
  };
}
