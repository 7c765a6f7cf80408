/** What one process keeps between invocations, for one pool. */
import { Application } from "../app/application.ts";
import { detached, withAmbient } from "../database/ambient.ts";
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

const TIMER_SLACK_MS = 5;
const RECALL_MS = 50;

function noSockets(): never {
  throw new Refused(404, "NOT_FOUND", "On Lambda, sockets connect to the WebSocket API, which has a URL of its own.");
}

export class Instance {
  readonly app: Application;
  #fetch?: Promise<Fetch>;
  #sockets?: Promise<Sockets>;
  #underWay = 0;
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
  async sockets(): Promise<Sockets> {
    await this.pool.ready();
    return await (this.#sockets ??= detached(() => import("./sockets/sockets.ts")).then(({ Sockets }) =>
      new Sockets(this.app, this.settings, this.announcements, this.options.connectionsUrl)
    ));
  }

  /** Runs one invocation, and then what cannot wait, since the process is frozen next. */
  async invoke<T>(deadlines: Deadlines, work: () => Promise<T>): Promise<T> {
    this.#underWay++;
    try {
      return await withAmbient({ adapter: this.pool.adapter }, work);
    } finally {
      if (Date.now() >= deadlines.work - TIMER_SLACK_MS) await this.#recall(deadlines.end);
      await this.#deliver(deadlines);
      await until(deadlines.end, this.pool.idle());
      if (Date.now() >= deadlines.end - TIMER_SLACK_MS) await this.#recall(deadlines.end + RECALL_MS);
      this.#underWay--;
    }
  }

  /** Lambda runs one invocation at a time. Where several run, whose connection is whose is not known. */
  async #recall(deadline: number): Promise<void> {
    if (this.#underWay > 1) return;
    // A statement that is being cancelled ends by itself, and frees the server sooner than a cut would.
    await until((Date.now() + deadline) / 2, this.pool.idle());
    this.pool.recall();
    await until(deadline, this.pool.idle());
  }

  /** Never rejects: the relay sends what is left. */
  async #deliver(deadlines: Deadlines): Promise<void> {
    const writes = this.#writes;
    if (writes === this.#delivered && !this.announcements.isWaiting) return;
    try {
      const done = await until(deadlines.end, this.sockets().then((sockets) => sockets.deliver(deadlines)));
      if (!done?.isComplete) report("Some sockets have not had their changes yet. The relay will send them.");
      this.#delivered = Math.max(this.#delivered, writes);
    } catch (error) {
      report(`Cannot deliver the changes, which are left to the relay. ${messageOf(error)}`);
    }
  }
}
