/**
 * The fault scenario. In each round the writers run while things break, go on a little after the clients are back,
 * and then pause while everything is checked. The seed fixes the choices, and not the timing.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { Dice } from "../../access/property/dice.ts";
import type { TestDatabase } from "../../support/databases.ts";
import { until } from "../../support/until.ts";
import { Deployment } from "./deployment.ts";
import { Journal } from "./journal.ts";
import { ADMIN, MEMBERS, MODELS } from "./models.ts";
import { ALL_MOVES, type Move, populate, STEADY_MOVES, transfer } from "./moves.ts";
import { Reader } from "./reader.ts";
import { Writer } from "./writer.ts";

export interface Plan {
  readonly seed: number;
  readonly rounds: number;
  /** The fewest changes to commit while the clients listen. */
  readonly changes: number;
  /** How many lone transactions end each round, with a check after each. */
  readonly steps: number;
  /** A writer's longest rest between transactions, in milliseconds. */
  readonly rest: number;
}

const WRITERS = 5;
/** One user has two clients, whose subscriptions a server can share. */
const USERS = [...MEMBERS, MEMBERS[0], ADMIN];

/** How long the writers keep their pace while the clients are behind. A server short of CPU would never gain on them. */
const FULL_PACE_MS = 3000;

interface Pace {
  readonly rest: number;
  behindSince?: number;
}

async function whileWriting(writers: Writer[], moves: readonly Move[], pace: Pace, work: () => Promise<unknown>) {
  let going = true;
  // The first only moves money, and hardly rests, so that its commits fall between the statements of a live query.
  const write = async (writer: Writer, i: number) => {
    while (going) {
      await (i === 0 ? writer.attempt([transfer], 0) : writer.attempt(moves));
      const isEasing = Date.now() - (pace.behindSince ?? Infinity) > FULL_PACE_MS;
      await sleep((i === 0 ? 5 : writer.dice.below(pace.rest)) + (isEasing ? 250 : 0));
    }
  };
  const results = await Promise.allSettled([...writers.map(write), work().finally(() => going = false)]);
  for (const result of results) if (result.status === "rejected") throw result.reason;
}

export async function runScenario(db: TestDatabase, { seed, rounds, changes, steps, rest }: Plan) {
  const [dice, journal] = [new Dice(seed), new Journal()];
  const writers = Array.from({ length: WRITERS }, () => new Writer(db, new Dice(dice.below(2 ** 30)), journal));
  await db.sync(...Object.values(MODELS));
  await writers[0].commit(populate);
  const unheard = journal.takeRecent().length;

  await using deployment = new Deployment(db, dice);
  using clients = new DisposableStack();
  const readers: Reader[] = [];
  const verify = async () => {
    const recent = journal.takeRecent();
    for (const reader of readers) await reader.verify(recent);
  };
  const committed = (count: number) => until(`${count} changes have committed`, () => journal.committed >= count);
  const pace: Pace = { rest };
  const caughtUp = async (now: number) => {
    pace.behindSince = Date.now();
    await until("the clients are back", () => readers.every(({ latest }) => latest > now));
    pace.behindSince = undefined;
  };
  const strike = async () => {
    await sleep(dice.below(200));
    for (const reader of readers) reader.reopenSome(dice);
    await Promise.all([deployment.cutSockets(), deployment.dropConnections()]);
    await deployment.killServer();
    await caughtUp(journal.tick());
    // Now the clients keep their sockets, so it is the servers that must recover.
    await deployment.dropConnections();
  };

  try {
    await deployment.start();
    const adapter = await db.connect();
    for (const id of USERS) readers.push(clients.use(new Reader(id, await deployment.entrance(), journal, adapter)));
    await Promise.all(readers.map((reader) => reader.subscribe()));
    await verify();
    for (let round = 1; round <= rounds; round++) {
      await whileWriting(writers, ALL_MOVES, pace, async () => {
        await strike();
        await committed(unheard + changes * round / rounds);
      });
      await verify();
      // Subscribing again mends a live query, so there are also checks with no fault just before them.
      for (const moves of [ALL_MOVES, STEADY_MOVES]) {
        await whileWriting(writers, moves, pace, () => committed(journal.committed + 200));
        await verify();
      }
      // So does a later write that has the query run again.
      for (let step = 0; step < steps; step++) {
        await writers[0].attempt(ALL_MOVES);
        await verify();
      }
    }
    await deployment.finish();
  } catch (error) {
    throw new Error(`Seed ${seed}: ${(error as Error).message}\n${deployment.output()}`, { cause: error });
  }
  const total = (what: keyof Reader["tally"]) => readers.reduce((sum, { tally }) => sum + tally[what], 0);
  return {
    committed: journal.committed - unheard,
    rollbacks: journal.rollbacks,
    ...deployment.tally,
    delivered: total("changes"),
    results: total("results"),
    resets: total("resets"),
  };
}
