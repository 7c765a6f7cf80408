/** Brings every stored socket up to the present. Any number of invocations may do so at once. */
import { setTimeout as delay } from "node:timers/promises";
import type { ChangeLog } from "../../changes/log.ts";
import { inSpan } from "../../database/tracing.ts";
import type { Deadlines } from "../invocation.ts";
import type { SocketHead } from "./records.ts";
import type { Services } from "./revived.ts";
import { readPage, topicsIn } from "./round.ts";
import { Visit } from "./visit.ts";

const BATCH = 100;
const PAUSE_MS = 20;

export interface Delivered {
  readonly sockets: number;
  readonly isComplete: boolean;
  /** Whether it has itself caused something to be delivered. */
  readonly hasNews: boolean;
}

/** Waits for the invocations that hold sockets, without those that wait doing so in step. */
export function pause(attempt: number): Promise<void> {
  return delay(Math.min(PAUSE_MS * 1.3 ** attempt, 250) * (0.5 + Math.random()));
}

function hasReached(log: ChangeLog, { delivered }: SocketHead, now: string): boolean {
  const position = log.positionOf(delivered);
  return position !== undefined && log.reaches(position, now);
}

/** Gives the sockets that the log has something for, and moves the others on without reviving them. */
async function sift({ store }: Services, log: ChangeLog, now: string, heads: readonly SocketHead[]): Promise<string[]> {
  const concerned: string[] = [];
  for (const [from, group] of Map.groupBy(heads, ({ position }) => position)) {
    let [quiet, cursor, count] = [group, from, 0];
    for (let more = true; more && quiet.length > 0;) {
      const page = await readPage(log, cursor, now);
      const topics = new Set(page && topicsIn(page));
      const { hit = [], missed = [] } = Object.groupBy(
        quiet,
        (head) => !page || head.topics.some((topic) => topics.has(topic)) ? "hit" : "missed",
      );
      for (const { id } of hit) concerned.push(id);
      quiet = missed;
      if (page) [cursor, more, count] = [log.cursorOf(page.position), page.more, count + page.entries.length];
    }
    if (quiet.length > 0 && count > 0) await store.skip(quiet.map(({ id }) => id), from, cursor);
  }
  return concerned;
}

/** `isReview`: visits every socket, so that its rules are asked again. */
export async function deliver(
  services: Services,
  log: ChangeLog,
  deadlines: Deadlines,
  isReview: boolean,
): Promise<Delivered> {
  // Before the list: a socket that subscribes after that starts from a later position.
  const now = await log.position();
  let heads = await services.store.heads();
  const result = { sockets: heads.length, isComplete: true, hasNews: false };
  for (let attempt = 0; heads.length > 0; attempt++) {
    const { held = [], urgent = [], idle = [] } = Object.groupBy(heads, (head) => {
      if (head.heldUntil >= Date.now()) return hasReached(log, head, now) ? "served" : "held";
      if (isReview || head.isDue || head.holder !== null || head.expiresAt <= Date.now()) return "urgent";
      return hasReached(log, head, now) ? "served" : "idle";
    });
    const wanted = [...urgent.map(({ id }) => id), ...await sift(services, log, now, idle)];
    const left = held.map(({ id }) => id);
    for (let i = 0; i < wanted.length; i += BATCH) {
      if (Date.now() >= deadlines.end) return { ...result, isComplete: false };
      const ids = wanted.slice(i, i + BATCH);
      const { sockets, hasNews } = await inSpan(
        "sync batch",
        { attributes: { "rex.sync.sockets": ids.length } },
        () => new Visit(services, log, deadlines).run(ids, { isReview }),
      );
      left.push(...ids.filter((id) => !sockets.has(id)));
      result.isComplete &&= [...sockets.values()].every(Boolean);
      result.hasNews ||= hasNews;
    }
    if (left.length === 0) break;
    if (Date.now() >= deadlines.end) return { ...result, isComplete: false };
    await pause(attempt);
    heads = await services.store.heads(left);
  }
  return result;
}
