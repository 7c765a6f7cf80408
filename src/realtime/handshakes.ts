/** What is read from the request that opens a socket. */
import { quoted } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import { allowsOrigin } from "../serving/cors.ts";
import { bearerOf, type Gatekeeper, type Handshake } from "../serving/gatekeeper.ts";
import { Refused } from "../serving/refusals.ts";
import type { Credentials } from "./connection.ts";
import type { SyncSettings } from "./options.ts";

const MOST_REPORTED = 10;

/** The port does not count, as it does not for cookies. */
function isSameHost({ headers, url }: Handshake, origin: string): boolean {
  const host = headers.get("host");
  const own = URL.parse(host === null ? url : `http://${host}`)?.hostname;
  return Boolean(own) && URL.parse(origin)?.hostname === own;
}

/**
 * A browser lets any page open a socket, with the user's cookies, so the server has to say which pages may. The check
 * gives what `authenticate` may see of a request, which cannot be read after its upgrade. It throws `Refused`.
 */
export function originCheck({ sites }: SyncSettings, gatekeeper: Gatekeeper): (request: Handshake) => Handshake {
  const reported = new Set<string>();
  return (request) => {
    const handshake = { url: request.url, headers: new Headers(request.headers) };
    const origin = handshake.headers.get("origin");
    if (origin === null || isSameHost(handshake, origin) || gatekeeper.isLocal(handshake)) return handshake;
    if (sites && allowsOrigin(sites.origins, origin)) {
      if (!sites.credentials) handshake.headers.delete("cookie");
      return handshake;
    }
    const message = `A page of ${quoted(origin)} may not open a socket here. To let it, list it in sockets.origins.`;
    // A browser does not tell a page why its socket failed.
    if (reported.size < MOST_REPORTED && !reported.has(origin)) {
      reported.add(origin);
      report(message);
    }
    throw new Refused(403, "ORIGIN_NOT_ALLOWED", message);
  };
}

export function credentialsOf(handshake: Handshake, gatekeeper: Gatekeeper): Credentials {
  // A browser cannot give a WebSocket headers.
  const fallback = bearerOf(handshake) ?? new URL(handshake.url).searchParams.get("token") ?? undefined;
  return { handshake, check: (token) => gatekeeper.admit(handshake, token ?? fallback) };
}

export function offeredProtocols({ headers }: Handshake): string[] {
  return headers.get("sec-websocket-protocol")?.split(",").map((item) => item.trim()) ?? [];
}
