/** The transport of a revived session: what it sends is gathered, to be saved and then posted. */
import type { Connection, ResumablePeer, Transport } from "../../realtime/connection.ts";
import { bareMessage, graphqlRefusal, isTooLarge, rexFrames } from "./fitting.ts";
import type { SocketState } from "./records.ts";

export class Outgoing implements Transport {
  readonly backlog = 0;
  connection?: Connection;
  isClosed = false;
  #frames: string[] = [];

  constructor(readonly state: SocketState) {}

  send(message: string): void {
    this.#frames.push(message);
    if (this.state.protocol !== "graphql" || !isTooLarge(message)) return;
    const { id } = JSON.parse(message);
    this.#frames.splice(-1, 1, graphqlRefusal(id));
    this.connection!.peer.receive(JSON.stringify({ type: "complete", id }));
  }

  /** Has the session hand over what it has gathered. */
  async flush(): Promise<void> {
    await (this.connection?.peer as ResumablePeer | undefined)?.settled();
  }

  /** API Gateway closes with no code, so `rex.v1` has a message for it. */
  close(code: number, reason: string): void {
    if (this.isClosed) return;
    this.isClosed = true;
    if (this.state.protocol === "rex") this.#frames.push(JSON.stringify([{ type: "close", code, reason }]));
  }

  /** Only a holder of the lease may number frames. A last word has no number, since those before it may be dropped. */
  take(isHolder: boolean): string[] {
    const { state } = this;
    return this.#frames.splice(0).flatMap((frame, i, { length }) => {
      if (state.protocol !== "rex") return state.protocol === "bare" ? bareMessage(frame) : frame;
      return rexFrames(frame, isHolder && !(this.isClosed && i === length - 1) ? ++state.written : undefined);
    });
  }
}
