/** What one process keeps between invocations, for one pool. */
import { Application } from "../app/application.ts";
import { messageOf } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import type { SyncSettings } from "../realtime/options.ts";
import type { Fetch } from "../serving/listener.ts";
import { Refused } from "../serving/refusals.ts";
import type { Announcements } from "./announcements.ts";
import { type Deadlines, until } from "./invocation.ts";
import type { LambdaOptions } from "./options.ts";
import type { StatelessPool } from "./pool/pool.ts";
import type { Sockets } from "./sockets/sockets.ts";

function noSockets(): never {
  throw new Refused(404, "NOT_FOUND", "On Lambda, sockets connect to the WebSocket API, which has a URL of its own.");
}

export class Instance {
  readonly app: Application;
  #fetch?: Promise<Fetch>;
  #sockets?: Promise<Sockets>;
  #writes = 0;
  #delivered = 0;

  constructor(
    readonly pool: StatelessPool,
    readonly options: LambdaOptions,
    readonly settings: SyncSettings,
    readonly announcements: Announcements,
  ) {
    this.app = new Application(options, pool.adapter, false);
    this.app.gatekeeper.warn();
    pool.adapter.database.writeListeners.add(() => void this.#writes++);
  }

  async fetch(request: Request): Promise<Response> {
    return await (await (this.#fetch ??= this.app.routes(noSockets).then(({ fetch }) => fetch)))(request);
  }

  /** A function that only answers queries never loads this code. */
  sockets(): Promise<Sockets> {
    return this.#sockets ??= import("./sockets/sockets.ts").then(({ Sockets }) =>
      new Sockets(this.app, this.settings, this.announcements, this.options.connectionsUrl)
    );
  }

  /** Does what cannot wait, since the process is frozen next. Never rejects: the relay sends what is left. */
  async finish(deadlines: Deadlines): Promise<void> {
    const writes = this.#writes;
    if (writes > this.#delivered || this.announcements.isWaiting) {
      try {
        const done = await until(deadlines.end, this.sockets().then((sockets) => sockets.deliver(deadlines)));
        if (!done?.isComplete) report("Some sockets have not had their changes yet. The relay will send them.");
        this.#delivered = Math.max(this.#delivered, writes);
      } catch (error) {
        report(`Changes could not be delivered, and are left to the relay. ${messageOf(error)}`);
      }
    }
    await until(deadlines.end, this.pool.idle());
  }
}
