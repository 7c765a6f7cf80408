/** The server's handle on the process of `receiver.ts`. Every time is taken on this side, and so by one clock. */
import { setTimeout as delay } from "node:timers/promises";
import { startProcess } from "../core/process.ts";
import { HOST } from "../graphql/serving.ts";
import type { Audience } from "./changes.ts";
import type { Order } from "./receiver.ts";

const OPENING_MS = 120_000;
const STALLED_MS = 20_000;

/** Long enough for the change log to be polled twice, and so for a change to come again if it is going to. */
const LINGER_MS = 250;

export interface Clients extends AsyncDisposable {
  readonly openingMs: number;
  /** Resolves when the write has returned, and all that it changed has reached every socket that it is for. */
  deliver(write: () => unknown): Promise<void>;
}

export async function connectClients(port: number, audience: Audience): Promise<Clients> {
  using listener = Deno.listen({ hostname: HOST, port: 0 });
  const order: Order = { port, controlPort: listener.addr.port, audience };
  const stop = new AbortController();
  const opening = setTimeout(() => stop.abort(), OPENING_MS);
  const receiver = await startProcess<number>(import.meta.resolve("./receiver.ts"), order, { signal: stop.signal })
    .finally(() => clearTimeout(opening));
  const control = await listener.accept();
  const signal = new Uint8Array(1);
  let awaitedSince = Infinity;
  let hasFailed = false;
  const watchdog = setInterval(() => performance.now() - awaitedSince > STALLED_MS && stop.abort(), 1000);
  return {
    openingMs: receiver.answer,
    async deliver(write): Promise<void> {
      awaitedSince = performance.now();
      const [read] = await Promise.all([control.read(signal), write()]);
      awaitedSince = Infinity;
      if (read !== null) return;
      hasFailed = true;
      throw new Error(stop.signal.aborted ? "A change did not reach all its sockets." : "The clients have failed.");
    },
    async [Symbol.asyncDispose](): Promise<void> {
      clearInterval(watchdog);
      await delay(LINGER_MS);
      // A process that has failed is gone, and its exit code would hide what `deliver` has thrown.
      if (!hasFailed) await receiver[Symbol.asyncDispose]();
      control.close();
    },
  };
}
