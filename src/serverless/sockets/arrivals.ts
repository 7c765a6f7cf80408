/** Puts a client's frames back in order, since each is an invocation of its own. */
import { isPlainObject } from "../../errors/hints.ts";
import { messagesIn } from "../../realtime/client_messages.ts";
import type { Arrival, SocketState } from "./records.ts";

const MOST_TOMBSTONES = 100;

type Loose = Readonly<Record<string, unknown>>;

function objectsIn(text: string): Loose[] {
  return (messagesIn(text) ?? []).filter(isPlainObject);
}

/** Undefined if the frame has to wait. What is malformed goes through, for the session to refuse. */
function rexVerdict(state: SocketState, { text }: Arrival, isSignedIn: boolean): boolean | undefined {
  const messages = objectsIn(text);
  const last = messages.at(-1);
  if (last?.type === "frame" && Number.isSafeInteger(last.n)) {
    if (last.n as number > state.read + 1) return undefined;
    return last.n === state.read + 1 && (state.read++, true);
  }
  return isSignedIn || messages.length === 0 || messages.some(({ type }) => type === "auth") || undefined;
}

/** graphql-ws numbers nothing, but the one overtaking that does harm is a `complete` before its `subscribe`. */
function graphqlVerdict(state: SocketState, { text, at }: Arrival): boolean {
  const [{ type, id } = {} as Loose] = objectsIn(`[${text}]`);
  if (typeof id !== "string" || id.length > 200) return true;
  const index = state.tombstones.findIndex(([ended]) => ended === id);
  const [[, endedAt = -Infinity] = []] = index < 0 ? [] : state.tombstones.splice(index, 1);
  const isStanding = (state.requests as [string][]).some(([standing]) => standing === id);
  if (type === "complete" && !isStanding) {
    state.tombstones = [...state.tombstones, [id, at] as [string, number]].slice(-MOST_TOMBSTONES);
  }
  return type !== "subscribe" || at > endedAt;
}

/** Takes the next frame whose turn it is out of the state. */
export function nextFrame(state: SocketState, isSignedIn: boolean): string | undefined {
  state.waiting.sort((a, b) => a.at - b.at);
  for (const arrival of [...state.waiting]) {
    const verdict = state.protocol === "rex" ? rexVerdict(state, arrival, isSignedIn) : graphqlVerdict(state, arrival);
    if (verdict === undefined) continue;
    state.waiting.splice(state.waiting.indexOf(arrival), 1);
    if (!verdict) continue;
    state.gapSince = undefined;
    return arrival.text;
  }
  state.gapSince = state.waiting.length > 0 ? state.gapSince ?? Date.now() : undefined;
}
