/**
 * One message to a WebSocket client that speaks no subprotocol.
 * @internal
 */
export interface SyncEvent<Payload = unknown> {
  readonly type: string;
  readonly payload?: Payload;
}
