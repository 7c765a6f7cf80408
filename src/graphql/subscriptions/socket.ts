import type { Hub } from "../../realtime/hub.ts";
import { protocolEndpoint } from "../../realtime/socket_endpoint.ts";
import type { Gatekeeper } from "../../serving/gatekeeper.ts";
import type { Fetch } from "../../serving/listener.ts";
import type { Executor } from "../executor.ts";
import { GRAPHQL_TRANSPORT_WS_PROTOCOL } from "./protocol.ts";
import { GraphQLSession, type SessionHost } from "./session.ts";

export function graphqlSocketEndpoint(executor: Executor, hub: Hub, gatekeeper: Gatekeeper): Fetch {
  const host: SessionHost = {
    executor,
    engine: hub.engine,
    maxSubscriptions: hub.settings.limits.maxSubscriptions,
    finishBeforeClosing: (work) => hub.finishBeforeClosing(work),
  };
  return protocolEndpoint(hub, gatekeeper, {
    name: GRAPHQL_TRANSPORT_WS_PROTOCOL,
    hasHeartbeats: false,
    open: (connection) => new GraphQLSession(connection, host),
  });
}
