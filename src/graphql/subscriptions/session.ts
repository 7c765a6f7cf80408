/**
 * The server's side of graphql-transport-ws, over any connection. The package reads the messages. Its own server is not
 * used: that takes only the errors of whichever graphql-js it was installed with, which may not be Rex's.
 */
import { heapCanSpare } from "../../database/heap.ts";
import { AccessDeniedError } from "../../errors/errors.ts";
import { isPlainObject } from "../../errors/hints.ts";
import { CLOSE_CODES } from "../../protocol/sync.ts";
import type { Connection, ResumablePeer } from "../../realtime/connection.ts";
import type { SessionHost } from "../../realtime/host.ts";
import { socketEngines } from "../../realtime/socket_engines.ts";
import { Refused } from "../../serving/refusals.ts";
import type { Executor } from "../executor.ts";
import { Operation, type ResultSink } from "./operation.ts";
import { CloseCode, type Message, MessageType, parseMessage } from "./protocol.ts";

const TRY_AGAIN_LATER = 1013;

type Payload = Readonly<Record<string, unknown>>;

/** Only the token is taken. Any other header of a client's choosing could pass for one that a proxy vouches for. */
function tokenIn({ token, headers, ...params }: Payload): string | undefined {
  if (typeof token === "string" && token !== "") return token;
  const [, value] = [...Object.entries(params), ...isPlainObject(headers) ? Object.entries(headers) : []]
    .find(([name, value]) => name.toLowerCase() === "authorization" && value) ?? [];
  return typeof value === "string" ? value.replace(/^Bearer( +|$)/i, "") || undefined : undefined;
}

export class GraphQLSession implements ResumablePeer {
  /** graphql-ws's client gives up for good at 4401 and 4429. At these it comes back, and asks for its token anew. */
  closeCodes: Readonly<Record<number, number>> = {
    [CLOSE_CODES.unauthenticated]: CloseCode.Forbidden,
    [CLOSE_CODES.busy]: TRY_AGAIN_LATER,
    [CLOSE_CODES.tooLarge]: CloseCode.BadRequest,
  };
  readonly #connection: Connection;
  readonly #host: SessionHost;
  readonly #engineFor: SessionHost["engineFor"];
  readonly #executor: Executor;
  readonly #operations = new Map<string, Operation>();
  readonly #runs = new WeakMap<Operation, { readonly request: Payload; done?: Promise<void> }>();
  /** Those that have not begun, in order. The first is starting. */
  readonly #queue = new Map<Operation, () => void>();
  #greeted = false;
  #greeting?: Promise<void>;
  #room?: PromiseWithResolvers<void>;

  constructor(connection: Connection, host: SessionHost, executor: Executor) {
    this.#executor = executor;
    this.#connection = connection;
    this.#host = host;
    // Columns that a query does not select count too, so a fixed limit would refuse small answers.
    this.#engineFor = socketEngines(host, heapCanSpare);
  }

  receive(text: string): void {
    let message: Message;
    try {
      message = parseMessage(text);
    } catch {
      return this.#refuse("The frame is not a graphql-ws message.");
    }
    switch (message.type) {
      case MessageType.ConnectionInit:
        return void (this.#greeting = this.#greet(message.payload ?? {}));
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
        return this.#refuse(`A client cannot send a message of the type "${message.type}".`);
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

  standing(): [id: string, request: Payload][] {
    return [...this.#operations].filter(([, { lasts }]) => lasts).map((
      [id, item],
    ) => [id, this.#runs.get(item)!.request]);
  }

  resume(requests: readonly unknown[]): void {
    this.#greeted = true;
    for (const [id, request] of requests as [string, Payload][]) this.#subscribe(id, request);
  }

  async settled(): Promise<void> {
    await this.#greeting;
    while (this.#queue.size > 0) await this.#queue.keys().next().value!.begun;
    for (const operation of [...this.#operations.values()]) {
      const { done } = this.#runs.get(operation)!;
      if (!operation.isAnswering) await Promise.race([done, operation.caughtUp()]);
    }
  }

  async #greet(params: Payload): Promise<void> {
    if (this.#greeted) return this.#refuse("connection_init was sent twice.", CloseCode.TooManyInitialisationRequests);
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
    const [{ viewer }, { maxSubscriptions }] = [this.#connection, this.#host.settings.limits];
    if (!viewer) return this.#refuse("Wait for connection_ack before you subscribe.", CloseCode.Unauthorized);
    if (this.#operations.has(id)) {
      // The protocol prescribes these words.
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
    const operation = new Operation(this.#executor, this.#engineFor(id), viewer, this.#sinkFor(id));
    this.#operations.set(id, operation);
    this.#runs.set(operation, { request });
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
    const state = this.#runs.get(operation)!;
    const start = (): void => void (state.done = run().catch((error) => this.#connection.crash(error)));
    this.#queue.set(operation, start);
    if (this.#queue.size === 1) start();
    operation.begun.then(() => {
      if (state.done && !operation.lasts) this.#host.finishBeforeClosing(state.done);
      const [first, next] = this.#queue;
      this.#queue.delete(operation);
      if (first[0] === operation) next?.[1]();
    });
  }

  #sinkFor(id: string): ResultSink {
    return {
      isStateless: this.#host.isStateless,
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
