/** One operation on a lasting connection, as a stream of results. It knows nothing of what carries them. */
import { breathe } from "../../changes/log.ts";
import { withAmbient } from "../../database/ambient.ts";
import { asAdapter } from "../../database/choose_adapter.ts";
import { TimeoutError } from "../../errors/errors.ts";
import { report } from "../../errors/report.ts";
import type { Viewer } from "../../query/access/access.ts";
import type { SyncEngine } from "../../realtime/engine/contract.ts";
import { digestOf } from "../../realtime/engine/patches.ts";
import { timeLimit } from "../../serving/deadlines.ts";
import { Refused } from "../../serving/refusals.ts";
import { clientError } from "../client_errors.ts";
import type { ResolverContext } from "../config.ts";
import { answerOf, type Executor } from "../executor.ts";
import { fieldError, RequestError } from "../http/errors.ts";
import { paramsOf } from "../http/params.ts";
import {
  createSourceEventStream,
  execute,
  executeSubscriptionEvent,
  GraphQLError,
  type GraphQLFormattedError,
  type ValidatedSubscriptionArgs,
  validateSubscriptionArgs,
} from "../library.ts";
import { SIGNAL } from "../resolving.ts";
import { Inbox } from "./inbox.ts";
import { ENGINE } from "./source.ts";

/** A backlog is answered without any I/O, so after this many events other clients get a turn. */
const EVENTS_AT_ONCE = 50;

export interface ResultSink {
  /** The process that starts a subscription is not the one that goes on with it. */
  readonly isStateless?: boolean;
  /** The JSON of one result. */
  next(json: string): void;
  /** Settles when there is room for another result. */
  drained(): Promise<void> | undefined;
}

/** Ends an operation with errors that are already in a client's form. */
class Failure extends Error {
  constructor(readonly errors: readonly GraphQLFormattedError[]) {
    super(errors[0].message);
  }
}

function errorsOf(error: unknown): readonly GraphQLFormattedError[] {
  if (error instanceof RequestError || error instanceof Failure) return error.errors;
  if (error instanceof Refused) return [{ message: error.message, extensions: { code: error.code } }];
  return [fieldError(clientError(error))];
}

export class Operation {
  /** It is a query or a mutation that has started. */
  isAnswering = false;
  readonly #executor: Executor;
  readonly #engine: SyncEngine;
  readonly #viewer: Viewer;
  readonly #sink: ResultSink;
  readonly #begun = Promise.withResolvers<void>();
  #step?: AbortController;
  #events?: AsyncIterator<unknown>;
  #stopped = false;

  constructor(executor: Executor, engine: SyncEngine, viewer: Viewer, sink: ResultSink) {
    this.#executor = executor;
    this.#engine = engine;
    this.#viewer = viewer;
    this.#sink = sink;
  }

  /** Settles once a subscription will miss nothing, or any other operation has started. */
  get begun(): Promise<void> {
    return this.#begun.promise;
  }

  /** Whether it is a subscription that is under way, and so may never end. */
  get lasts(): boolean {
    return this.#events !== undefined;
  }

  /** Resolves when a generated subscription has answered every event so far, and waits for the next. */
  caughtUp(): Promise<void> {
    return this.#events instanceof Inbox ? this.#events.starved() : Promise.withResolvers<void>().promise;
  }

  /** Gives the errors that ended it, if any did. Never rejects. */
  async run(request: Readonly<Record<string, unknown>>): Promise<readonly GraphQLFormattedError[] | undefined> {
    try {
      // The protocol demands a text, so that of a persisted operation is empty.
      const params = paramsOf({ ...request, query: request.query || undefined });
      await this.#sink.drained();
      const subscription = await this.#inTime(async (signal) => {
        const { kind, args } = this.#executor.prepare(params, this.#viewer, signal);
        if (kind === "subscription") return await this.#subscribe(args);
        this.isAnswering = true;
        this.#begun.resolve();
        this.#send(JSON.stringify(answerOf(await execute(args))));
      });
      if (subscription) await this.#follow(subscription);
    } catch (error) {
      if (!this.#stopped) return errorsOf(error);
    } finally {
      this.stop();
    }
  }

  stop(): void {
    this.#stopped = true;
    this.#begun.resolve();
    this.#step?.abort();
    const events = this.#events;
    this.#events = undefined;
    Promise.try(() => events?.return?.()).catch((error) => report("A subscription failed to end.", error));
  }

  async #subscribe(args: Parameters<typeof execute>[0]): Promise<ValidatedSubscriptionArgs> {
    const contextValue = { ...args.contextValue as object, [ENGINE]: this.#engine };
    // Without the signal, graphql-js hands over a stream that comes late, which can then be ended.
    const validated = validateSubscriptionArgs({ ...args, contextValue, abortSignal: undefined });
    if (!("schema" in validated)) throw new RequestError("BAD_USER_INPUT", validated);
    const stream = await createSourceEventStream(validated);
    if (!(Symbol.asyncIterator in stream)) throw new Failure(stream.errors!.map(fieldError));
    this.#events = stream[Symbol.asyncIterator]();
    if (this.#sink.isStateless && !(stream instanceof Inbox)) {
      const message =
        "A subscription with a resolver of its own needs a server: on Lambda nothing runs between events.";
      throw new Failure([{ message, extensions: { code: "SUBSCRIPTIONS_UNAVAILABLE" } }]);
    }
    if (this.#stopped) this.stop();
    else if (stream instanceof Inbox && stream.keeps === "all") await stream.opened;
    this.#begun.resolve();
    return validated;
  }

  async #follow(subscription: ValidatedSubscriptionArgs): Promise<void> {
    const context = subscription.contextValue as ResolverContext;
    const ambient = { adapter: asAdapter(context.adapter) };
    const isState = this.#events instanceof Inbox && this.#events.keeps === "latest";
    let last: string | undefined;
    // A function of its own, and a digest, so that no answer is held while the next is awaited: aliases can make one
    // far larger than the rows that count against the socket's limit.
    const answer = async (rootValue: unknown): Promise<void> => {
      const result = await this.#inTime((signal) =>
        executeSubscriptionEvent({
          ...subscription,
          rootValue,
          contextValue: { ...context, [SIGNAL]: signal },
          externalAbortSignal: signal,
        })
      );
      const json = JSON.stringify(answerOf(result));
      const digest = isState ? digestOf(json) : undefined;
      if (!isState || digest !== last) this.#send(json);
      last = digest;
    };
    for (let count = 1;; count++) {
      if (count % EVENTS_AT_ONCE === 0) await breathe();
      // First, so that a reader that was slow gets what is the latest by then.
      await this.#sink.drained();
      const event = await withAmbient(ambient, () => this.#events?.next());
      if (!event || event.done) return;
      await answer(event.value);
    }
  }

  #send(json: string): void {
    if (!this.#stopped) this.#sink.next(json);
  }

  /** The start of a subscription and each of its events get the time of one request. */
  async #inTime<T>(work: (signal: AbortSignal) => T | Promise<T>): Promise<T> {
    const step = this.#step = new AbortController();
    const { promise: aborted, reject } = Promise.withResolvers<never>();
    const { milliseconds, message } = timeLimit(this.#executor.settings.limits.timeout);
    const timer = setTimeout(() => {
      reject(new GraphQLError(message, { extensions: { code: "TIMEOUT" } }));
      step.abort(new TimeoutError(message));
    }, milliseconds);
    step.signal.onabort = reject;
    if (this.#stopped) step.abort();
    try {
      return await Promise.race([aborted, this.#stopped ? aborted : Promise.try(work, step.signal)]);
    } finally {
      clearTimeout(timer);
      this.#step = undefined;
    }
  }
}
