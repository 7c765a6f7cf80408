/**
 * Live queries, change feeds, channels and REST, for browsers, Deno and Node. It has no dependencies.
 *
 * @module
 */
export type { ModelDescription } from "../protocol/model_description.ts";
export type { Channel, Present } from "./channel.ts";
export { type Client, connect } from "./connect.ts";
export type { ConnectOptions } from "./connection.ts";
export { ClientError } from "./errors.ts";
export type { Feed } from "./feed.ts";
export { type HttpClient, httpClient } from "./http_client.ts";
export { HttpError } from "./http_error.ts";
export type { CallOptions, ConditionalOptions, HttpOptions } from "./http_requests.ts";
export type { Key, ListQuery, Page, PageQuery, Patch, Values } from "./http_types.ts";
export type { Live } from "./live.ts";
export type { Change, LiveQuery, Order, Row, Where } from "./model_types.ts";
export type { Status } from "./session.ts";
export type { Readable } from "./store.ts";
export type { SubscriptionOptions } from "./subscription.ts";
