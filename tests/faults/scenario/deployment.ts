/** Server processes, with a relay in front of each client and another before the database, and ways to break them. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Dice } from "../../access/property/dice.ts";
import type { TestDatabase } from "../../support/databases.ts";
import { startRelay } from "../../support/relay.ts";
import { type Server, startSyncServer } from "../server.ts";

type Relay = Awaited<ReturnType<typeof startRelay>>;

export class Deployment implements AsyncDisposable {
  readonly tally = { cuts: 0, kills: 0, drops: 0 };
  readonly #cleanUp = new AsyncDisposableStack();
  /** Oldest first, which is the order in which they are killed. */
  readonly #running: Server[] = [];
  readonly #started: Server[] = [];
  readonly #entrances: Relay[] = [];
  #toDatabase?: Relay;

  constructor(readonly db: TestDatabase, readonly dice: Dice) {}

  /** SQLite has one server, and no connection to drop. */
  async start(): Promise<void> {
    if (this.db.kind === "sqlite") return await this.#startServer();
    this.#toDatabase = this.#cleanUp.use(await startRelay(this.db.url));
    const results = await Promise.allSettled([this.#startServer(), this.#startServer()]);
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }

  /** A URL for one client. It leads to whichever server is chosen when the client connects. */
  async entrance(): Promise<string> {
    const relay = this.#cleanUp.use(await startRelay(this.#running[0].url));
    this.#entrances.push(relay);
    this.#balance();
    return relay.url;
  }

  /** Some lose what was on its way first, so that the server has sent more than the client has had. */
  async cutSockets(): Promise<void> {
    const relays = this.#entrances.filter(() => this.dice.chance(70));
    for (const relay of relays) if (this.dice.chance(50)) relay.silenceAll();
    await sleep(this.dice.below(200));
    this.#balance();
    for (const relay of relays) relay.cutAll();
    this.tally.cuts += relays.length;
  }

  async killServer(): Promise<void> {
    const server = this.#running.shift()!;
    this.#balance();
    await server.kill();
    this.tally.kills++;
    await this.#startServer();
    this.#balance();
  }

  async dropConnections(): Promise<void> {
    const relay = this.#toDatabase;
    if (!relay) return;
    const pause = () => sleep(50 + this.dice.below(150));
    relay.loseAnswerTo(this.dice.pick([/COMMIT/i, /BEGIN|START/i, /./]));
    await pause();
    relay.cutAll();
    await pause();
    if (this.dice.chance(50)) relay.silenceAll();
    else relay.redirect();
    await pause();
    relay.cutAll();
    await pause();
    relay.redirect(this.db.url);
    this.tally.drops++;
  }

  /** Fails if a server has ended by itself. */
  async finish(): Promise<void> {
    for (const server of this.#running.splice(0)) await server.kill();
  }

  /** The end of what each server printed. */
  output(): string {
    return this.#started.map((server, i) => `Server ${i + 1}: ${server.text().slice(-1500)}`).join("\n");
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#cleanUp.disposeAsync();
  }

  async #startServer(): Promise<void> {
    const server = this.#cleanUp.use(await startSyncServer("./scenario/models.ts", (this.#toDatabase ?? this.db).url));
    this.#running.push(server);
    this.#started.push(server);
  }

  #balance(): void {
    for (const relay of this.#entrances) relay.redirect(this.dice.pick(this.#running)?.url);
  }
}
