/** The one place that names graphql-ws. */
export {
  CloseCode,
  GRAPHQL_TRANSPORT_WS_PROTOCOL,
  type Message,
  MessageType,
  parseMessage,
} from "npm:graphql-ws@^6.4.2";
