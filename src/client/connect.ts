import type { SyncEvent } from "../protocol/events.ts";
import { askOnce } from "./calls.ts";
import { type Channel, openChannel } from "./channel.ts";
import type { ConnectOptions } from "./connection.ts";
import { ClientError, type ErrorHandler, reporter } from "./errors.ts";
import { changeFeed, type Feed } from "./feed.ts";
import { type Live, liveQuery } from "./live.ts";
import type { Change, Exact, LiveQuery, ModelName, Named, Row, Untyped, Where } from "./model_types.ts";
import { Session, type Status } from "./session.ts";
import { type Readable, readable, type Subscribe } from "./store.ts";
import { copied, copiedQuery, type SubscriptionOptions } from "./subscription.ts";

/** What `connect` gives. */
export interface Client<Models = Untyped> extends Disposable {
  /** A query whose result stays current. It runs while it has subscribers. */
  live<Name extends ModelName<Models>, const Query extends LiveQuery<Named<Models, Name>> = Record<never, never>>(
    model: Name,
    query?: Query & NoInfer<Exact<Query, LiveQuery<Named<Models, Name>>>>,
    options?: SubscriptionOptions,
  ): Live<Row<Named<Models, Name>, Query>>;
  /** Calls back once for each committed change: from now, or from the cursor `after`. */
  changes<Name extends ModelName<Models>>(
    model: Name,
    query: { readonly where?: Where<Named<Models, Name>>; readonly after?: string | null },
    callback: (change: Change<Named<Models, Name>>) => unknown,
    options?: SubscriptionOptions,
  ): Feed;
  /** One name always gives the same channel, with the options that it first had. */
  channel<Message = Untyped, State = Untyped>(name: string, options?: SubscriptionOptions): Channel<Message, State>;
  /** Runs one of the server's message handlers, at most once, and gives what it returns. */
  call<Result = Untyped>(name: string, payload?: unknown): Promise<Result>;
  /** The events that the server emits while the client is online. */
  readonly events: { readonly subscribe: Subscribe<SyncEvent<Untyped>> };
  /** Whether it is connected. */
  readonly status: Readable<Status>;
  /** Asks `token` again, as after signing in or out. What is sent once this resolves goes with the new token. */
  reauthenticate(): Promise<void>;
  /** Ends every subscription and the connection, for good. */
  close(): void;
}

/**
 * Connects to a Rex server, and reconnects and resumes by itself until it is closed.
 * For types, pass those of the models: `connect<typeof import("./models.ts")>(url)`.
 */
export function connect<Models = Untyped>(url: string | URL, options: ConnectOptions = {}): Client<Models> {
  const session = new Session(url, options);
  const channels = new Map<string, Channel<Untyped, Untyped>>();
  const handlerOf = (given?: SubscriptionOptions): ErrorHandler => reporter(given?.onError, session.report);
  const close = (): void => session.connection.close(new ClientError("CLOSED", "The client is closed."));
  const client: Client = {
    live: (model, query, given) => liveQuery(session, model, copiedQuery(query ?? {}), handlerOf(given)) as Untyped,
    changes(model, query, callback, given): Feed {
      if (typeof callback !== "function") throw new TypeError("Call it as changes(model, { where, after }, callback).");
      return changeFeed(session, model, copiedQuery(query ?? {}) as Untyped, callback as Untyped, handlerOf(given));
    },
    channel(name, given): Channel<Untyped, Untyped> {
      if (!channels.has(name)) channels.set(name, openChannel(session, name, handlerOf(given)));
      return channels.get(name)!;
    },
    call(name, given): Promise<Untyped> {
      const payload = copied(given);
      return askOnce(session, (id) => ({ type: "call", id, name, payload }));
    },
    events: { subscribe: (callback) => session.events.subscribe(callback) },
    status: readable(session.status, (callback) => session.status.subscribe(callback)),
    reauthenticate: () => session.connection.reauthenticate(),
    close,
    [Symbol.dispose]: close,
  };
  return client as Untyped;
}
