/** What live queries, feeds and channels have in common. */
import { WIRE_TESTS } from "../protocol/wire_query.ts";
import { type ClientError, type Deferred, deferred, type ErrorHandler } from "./errors.ts";
import type { Request, Session } from "./session.ts";
import type { Emitter, Subscribe } from "./store.ts";

/** The last argument of `live`, `changes` and `channel`. */
export interface SubscriptionOptions {
  /** Gets the error that ends the subscription, and what its callbacks throw. By default the client's handler does. */
  readonly onError?: ErrorHandler;
}

/** A copy in JSON's terms. What the caller later does to the value cannot change what is sent after a reconnect. */
export function copied<T>(value: T, replacer?: (key: string, item: unknown) => unknown): T {
  return value === undefined ? value : JSON.parse(JSON.stringify(value, replacer));
}

/** JSON would drop `{ eq: undefined }`, and so widen the filter. As null, the server refuses it. */
export function copiedQuery<T>(query: T): T {
  return copied(query, (key, item) => {
    if (typeof item === "bigint") return String(item);
    return item === undefined && (WIRE_TESTS as readonly string[]).includes(key) ? null : item;
  });
}

/** Closing the client is no error of its subscriptions, and whatever else ends it is reported once, by the client. */
export function reportEnd(session: Session, error: ClientError, report: ErrorHandler): void {
  if (error.code !== "CLOSED" && (error !== session.connection.ended || report !== session.report)) report(error);
}

interface Behaviour extends Pick<Request, "message" | "receive"> {
  /** It no longer runs, so what it holds is out of date. */
  stopped(error?: ClientError): void;
}

/** A subscription that runs while anything holds it, so that making one, as a render may do twice, costs nothing. */
export class OnDemand {
  error?: ClientError;
  #holders = 0;
  #running = false;
  #ready: Deferred<void> = deferred();
  readonly #session: Session;
  readonly #behaviour: Behaviour;
  readonly #request: Request;

  constructor(session: Session, report: ErrorHandler, behaviour: Behaviour) {
    this.#session = session;
    this.#behaviour = behaviour;
    this.#request = {
      message: behaviour.message,
      receive: (message) => {
        this.#ready.resolve();
        return behaviour.receive(message);
      },
      fail: (error) => {
        this.error = error;
        this.#ready.reject(error);
        this.#stopped(error);
        reportEnd(session, error, report);
      },
    };
  }

  /** Holds it until the server has answered. */
  ready(): Promise<void> {
    const release = this.hold();
    this.#ready.promise.then(release, release);
    return this.#ready.promise;
  }

  hold(): () => void {
    let held = true;
    this.#holders++;
    if (!this.#running) this.send();
    return () => {
      if (!held) return;
      held = false;
      // React's StrictMode unsubscribes and subscribes again at once.
      if (--this.#holders === 0) this.#session.connection.later(0, () => this.#stopIfIdle());
    };
  }

  /** Starts it, or tells the server that its message has changed. */
  send(): void {
    if (!this.#running) [this.#running, this.#ready, this.error] = [true, deferred(), undefined];
    this.#session.ask(this.#request);
  }

  /** A `subscribe` whose callbacks hold it. */
  subscriber<T>(source: Emitter<T>): Subscribe<T> {
    return (callback) => {
      const release = this.hold();
      const unsubscribe = source.subscribe(callback);
      return () => {
        unsubscribe();
        release();
      };
    };
  }

  #stopIfIdle(): void {
    if (this.#holders > 0) return;
    this.#session.stop(this.#request);
    this.#stopped();
  }

  #stopped(error?: ClientError): void {
    this.#running = false;
    this.#behaviour.stopped(error);
  }
}
