import { detached } from "../database/ambient.ts";
import type { EventEmitter } from "../realtime/events.ts";
import type { Broadcaster } from "../realtime/options.ts";
import { OUT_OF_TIME, withDeadline } from "../serving/deadlines.ts";
import { failureResponse, type Refuse } from "../serving/refusals.ts";
import { Announcements } from "./announcements.ts";
import { httpExchange, type HttpResult } from "./http_events.ts";
import { Instance } from "./instance.ts";
import { type Deadlines, deadlinesOf, type LambdaContext, until } from "./invocation.ts";
import type { MigrateResult } from "./migrations.ts";
import { checkLambdaOptions, type LambdaOptions, lambdaSyncSettings } from "./options.ts";
import { poolFor } from "./pool/manager.ts";

/** What `relayHandler` answers. */
export interface RelayResult {
  /** How many sockets were stored when it began. */
  readonly sockets: number;
  /** False if some socket is still owed something, which the next run sends. */
  readonly isComplete: boolean;
}

/** The functions to export from a Lambda's entry module. */
export interface LambdaHandlers extends Broadcaster, AsyncDisposable {
  /** The HTTP routes, for API Gateway's REST and HTTP APIs, a Function URL or a load balancer. */
  graphqlHandler(event: unknown, context?: LambdaContext): Promise<HttpResult>;
  /** A WebSocket API's `$connect`, `$disconnect` and `$default`. */
  realtimeHandler(event: unknown, context?: LambdaContext): Promise<HttpResult>;
  /** For a schedule: sends what other programs wrote and what an invocation left, and prunes. */
  relayHandler(event?: unknown, context?: LambdaContext): Promise<RelayResult>;
  /** Runs migrations. The event is `{ command }`, with `up` as the default. */
  migrateHandler(event?: unknown, context?: LambdaContext): Promise<MigrateResult>;
  /** For sending events of your own to the connected clients. */
  getEventEmitter(): EventEmitter;
  /** Sends what this process has written or emitted. A handler of your own awaits it before it returns. */
  deliver(context?: LambdaContext): Promise<void>;
  /** Closes the pool, for tests. The next invocation opens another. */
  close(): Promise<void>;
}

async function answer(
  instance: Instance,
  request: () => Request,
  { work, end }: Deadlines,
  refuse: Refuse,
): Promise<Response> {
  const response = Promise.try(() => withDeadline(work, () => instance.fetch(request())))
    .catch((error) => failureResponse(error, refuse));
  // A route that minds the deadline answers first, and in its own form.
  return await until((work + end) / 2, response) ?? refuse(504, "TIMEOUT", OUT_OF_TIME);
}

/** The same API, rules and sync as `createHandler`, for AWS Lambda. Nothing connects before the first invocation. */
export function createLambdaHandlers(options: LambdaOptions = {}): LambdaHandlers {
  checkLambdaOptions(options);
  const settings = lambdaSyncSettings(options);
  const announcements = new Announcements();
  let current: Instance | undefined;

  function instance(): Instance {
    const pool = poolFor(options.database);
    return current?.pool === pool ? current : current = new Instance(pool, options, settings, announcements);
  }

  // So that a handler of the user's own finds the database too.
  if (options.database !== undefined) instance();

  async function invoke<T>(
    context: LambdaContext | undefined,
    work: (instance: Instance, deadlines: Deadlines) => Promise<T>,
  ): Promise<T> {
    const [deadlines, own] = [deadlinesOf(context), instance()];
    return await own.invoke(deadlines, () => work(own, deadlines));
  }

  const { emit, publish, revoke } = announcements.controls;
  const close = async (): Promise<void> => await current?.pool.close();
  return {
    graphqlHandler: (event, context) =>
      invoke(context, async (own, deadlines) => {
        const { request, isHealthCheck, refuse, reply } = httpExchange(event, options.basePath);
        const asked = isHealthCheck ? () => new Request("http://lambda/health") : request;
        return await reply(await answer(own, asked, deadlines, refuse));
      }),
    realtimeHandler: (event, context) =>
      invoke(context, async (own, deadlines) => await (await own.sockets()).answer(event, deadlines)),
    relayHandler: (_, context) =>
      invoke(context, async (own, deadlines) => await (await own.sockets()).relay(deadlines)),
    migrateHandler: (event, context) =>
      invoke(context, async (own) => {
        const { migrate } = await detached(() => import("./migrations.ts"));
        await own.pool.ready();
        const result = await migrate(own.pool.adapter, event, options.migrations);
        // The other functions' role may create nothing.
        const isUp = result.command === "up" && !(event as { dryRun?: boolean } | undefined)?.dryRun;
        if (isUp && !settings.capture.install) await (await own.sockets()).store.create();
        return result;
      }),
    getEventEmitter: () => ({ emit }),
    publish,
    revoke,
    // The write may have gone through another adapter, which tells this one nothing.
    deliver: (context) => invoke(context, (own) => Promise.resolve(own.pool.adapter.database.wrote())),
    close,
    [Symbol.asyncDispose]: close,
  };
}
