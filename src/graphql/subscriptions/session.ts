/**
 * The server's side of graphql-transport-ws, over any connection. The package reads the messages. Its own server is not
 * used: that takes only the errors of whichever graphql-js it was installed with, which may not be Rex's.
 */
import { AccessDeniedError } from "../../errors/errors.ts";
import { isPlainObject } from "../../errors/hints.ts";
import { CLOSE_CODES } from "../../protocol/sync.ts";
import type { Connection, Peer } from "../../realtime/connection.ts";
import type { SyncEngine } from "../../realtime/engine/contract.ts";
import { Refused } from "../../serving/refusals.ts";
import type { Executor } from "../executor.ts";
import { Operation, type ResultSink } from "./operation.ts";
import { CloseCode, type Message, MessageType, parseMessage } from "./protocol.ts";

const TRY_AGAIN_LATER = 1013;

type Payload = Readonly<Record<string, unknown>>;

export interface SessionHost {
  readonly executor: Executor;
  readonly engine: SyncEngine;
  readonly maxSubscriptions: number;
  /** Has a server that is stopping wait for a query or a mutation. */
  finishBeforeClosing(work: Promise<void>): void;
}

/** Only the token is taken. Any other header of a client's choosing could pass for one that a proxy vouches for. */
function tokenIn({ token, headers, ...params }: Payload): string | undefined {
  if (typeof token === "string" && token !== "") return token;
  const [, value] = [...Object.entries(params), ...isPlainObject(headers) ? Object.entries(headers) : []]
    .find(([name, value]) => name.toLowerCase() === "authorization" && value) ?? [];
  return typeof value === "string" ? value.replace(/^Bearer( +|$)/i, "") || undefined : undefined;
}

export class GraphQLSession implements Peer {
  /** graphql-ws's client gives up for good at 4401 and 4429. At these it comes back, and asks for its token anew. */
  closeCodes: Readonly<Record<number, number>> = {
    [CLOSE_CODES.unauthenticated]: CloseCode.Forbidden,
    [CLOSE_CODES.busy]: TRY_AGAIN_LATER,
    [CLOSE_CODES.tooLarge]: CloseCode.BadRequest,
  };
  readonly #connection: Connection;
  readonly #host: SessionHost;
  readonly #operations = new Map<string, Operation>();
  /** Those that have not begun, in order. The first is starting. */
  readonly #queue = new Map<Operation, () => void>();
  #greeted = false;
  #room?: PromiseWithResolvers<void>;

  constructor(connection: Connection, host: SessionHost) {
    this.#connection = connection;
    this.#host = host;
  }

  receive(text: string): void {
    let message: Message;
    try {
      message = parseMessage(text);
    } catch {
      return this.#refuse("That is not a graphql-ws message");
    }
    switch (message.type) {
      case MessageType.ConnectionInit:
        return void this.#greet(message.payload ?? {});
      case MessageType.Subscribe:
        return this.#subscribe(message.id, { ...message.payload });
      case MessageType.Complete:
        this.#operations.get(message.id)?.stop();
        return void this.#operations.delete(message.id);
      case MessageType.Ping:
        return this.#push({ type: MessageType.Pong, payload: message.payload });
      case MessageType.Pong:
        return;
      default:
        return this.#refuse(`A client cannot send ${message.type}`);
    }
  }

  drained(): void {
    this.#room?.resolve();
    this.#room = undefined;
  }

  ended(): void {
    for (const operation of this.#operations.values()) operation.stop();
    this.#operations.clear();
    this.drained();
  }

  async #greet(params: Payload): Promise<void> {
    if (this.#greeted) return this.#refuse("connection_init was sent twice", CloseCode.TooManyInitialisationRequests);
    this.#greeted = true;
    try {
      await this.#connection.authenticate(tokenIn(params));
      this.#push({ type: MessageType.ConnectionAck });
    } catch (error) {
      if (error instanceof AccessDeniedError) this.#connection.close(CLOSE_CODES.unauthenticated, error.message);
      else if (error instanceof Refused) this.#connection.close(CLOSE_CODES.busy, error.message);
      else this.#connection.crash(error);
    }
  }

  #subscribe(id: string, request: Payload): void {
    const [{ viewer }, { executor, engine, maxSubscriptions }] = [this.#connection, this.#host];
    if (!viewer) return this.#refuse("Wait for connection_ack before you subscribe", CloseCode.Unauthorized);
    if (this.#operations.has(id)) {
      return this.#refuse(`Subscriber for ${id} already exists`, CloseCode.SubscriberAlreadyExists);
    }
    if (this.#operations.size >= maxSubscriptions) {
      const message = `A socket may run at most ${maxSubscriptions} operations at once (sockets.maxSubscriptions).`;
      return this.#push({
        type: MessageType.Error,
        id,
        payload: [{ message, extensions: { code: "LIMIT_EXCEEDED" } }],
      });
    }
    const operation = new Operation(executor, engine, viewer, this.#sinkFor(id));
    this.#operations.set(id, operation);
    this.#inTurn(operation, async () => {
      const errors = await operation.run(request);
      // The client may have ended it, and have given its id to another.
      if (this.#operations.get(id) !== operation) return;
      this.#operations.delete(id);
      this.#push(errors ? { type: MessageType.Error, id, payload: errors } : { type: MessageType.Complete, id });
    });
  }

  /** The protocol cannot say that a feed is listening, so the answer to whatever is sent after it does. */
  #inTurn(operation: Operation, run: () => Promise<void>): void {
    let done: Promise<void> | undefined;
    const start = (): void => void (done = run().catch((error) => this.#connection.crash(error)));
    this.#queue.set(operation, start);
    if (this.#queue.size === 1) start();
    operation.begun.then(() => {
      if (done && !operation.lasts) this.#host.finishBeforeClosing(done);
      const [first, next] = this.#queue;
      this.#queue.delete(operation);
      if (first[0] === operation) next?.[1]();
    });
  }

  #sinkFor(id: string): ResultSink {
    return {
      next: (json) => this.#connection.push(`{"id":${JSON.stringify(id)},"type":"next","payload":${json}}`),
      drained: () =>
        this.#connection.open && this.#connection.congested
          ? (this.#room ??= Promise.withResolvers()).promise
          : undefined,
    };
  }

  #push(message: object): void {
    this.#connection.push(JSON.stringify(message));
  }

  /** For a breach of the protocol, whose own code is sent as it is. */
  #refuse(reason: string, code: CloseCode = CloseCode.BadRequest): void {
    this.closeCodes = {};
    this.#connection.close(code, reason);
  }
}
