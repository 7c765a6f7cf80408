import type { Hub } from "../../realtime/hub.ts";
import { protocolEndpoint } from "../../realtime/socket_endpoint.ts";
import type { Gatekeeper } from "../../serving/gatekeeper.ts";
import type { Fetch } from "../../serving/listener.ts";
import type { Executor } from "../executor.ts";
import { GRAPHQL_TRANSPORT_WS_PROTOCOL } from "./protocol.ts";
import { GraphQLSession } from "./session.ts";

export function graphqlSocketEndpoint(executor: Executor, hub: Hub, gatekeeper: Gatekeeper): Fetch {
  return protocolEndpoint(hub, gatekeeper, {
    name: GRAPHQL_TRANSPORT_WS_PROTOCOL,
    hasHeartbeats: false,
    open: (connection) => new GraphQLSession(connection, hub, executor),
  });
}
