import { isOutage } from "../database/outages.ts";
import { AccessDeniedError, ConfigError, TimeoutError } from "../errors/errors.ts";
import { checkOptions, isPlainObject, kindOf, messageOf, quoted } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import type { AuthUser } from "../model/options.ts";
import type { Viewer } from "../query/access/access.ts";

/** What a client asks of a channel. */
export interface ChannelRequest {
  readonly channel: string;
  /** What each `*` of the pattern matched. */
  readonly params: readonly string[];
  /** For `subscribe`: what the client would show in the channel's presence. */
  readonly state?: unknown;
  /** For `publish`. */
  readonly message?: unknown;
}

/**
 * Only `true` allows.
 * @internal
 */
export type ChannelRule =
  | boolean
  | ((user: AuthUser | null, request: ChannelRequest) => boolean | null | Promise<boolean | null>);

/** What clients may do in a channel. A missing rule denies. */
export interface ChannelRules {
  /** Who may hear its messages. */
  readonly subscribe?: ChannelRule;
  /** Who may send to it. */
  readonly publish?: ChannelRule;
}

export const MAX_NAME_LENGTH = 200;
const MOST_REPORTED = 20;

export function isName(name: unknown): name is string {
  return typeof name === "string" && name !== "" && name.length <= MAX_NAME_LENGTH;
}

/** A `*` stops at a colon, unless it ends the pattern. */
function matcherOf(pattern: string): RegExp {
  const [first, ...rest] = pattern.split("*").map((part) => RegExp.escape(part));
  const tail = rest.map((part, i) => i === rest.length - 1 && part === "" ? "(.+)" : `([^:]+)${part}`);
  return new RegExp(`^${first}${tail.join("")}$`, "s");
}

/** Applies the rules of the pattern that fits a channel most closely. */
export class ChannelPolicy {
  readonly #patterns: { pattern: string; matcher: RegExp; rules: ChannelRules }[];
  readonly #timeout: number;
  readonly #reported = new Set<string>();

  constructor(channels: Readonly<Record<string, ChannelRules>>, timeout: number) {
    if (!isPlainObject(channels)) {
      throw new ConfigError(`channels must be an object: { "room:*": { subscribe, publish } }.`);
    }
    const closeness = (pattern: string): number =>
      pattern.includes("*") ? pattern.replaceAll("*", "").length : MAX_NAME_LENGTH + 1;
    this.#timeout = timeout;
    this.#patterns = Object.entries(channels).map(([pattern, rules]) => {
      checkOptions(`the channel ${quoted(pattern)}`, rules, ["subscribe", "publish"]);
      for (const [action, rule] of Object.entries(rules)) {
        if (["boolean", "function", "undefined"].includes(typeof rule)) continue;
        throw new ConfigError(`The ${action} rule of ${quoted(pattern)} must be true, false or a function.`);
      }
      return { pattern, matcher: matcherOf(pattern), rules };
    }).sort((a, b) => closeness(b.pattern) - closeness(a.pattern));
  }

  /** Throws `AccessDeniedError`, or the outage that kept the rule from answering. */
  async check(action: keyof ChannelRules, viewer: Viewer, request: Omit<ChannelRequest, "params">): Promise<void> {
    const { channel } = request;
    const found = this.#patterns.find(({ matcher }) => matcher.test(channel));
    if (!found) {
      if (viewer.local) return;
      throw new AccessDeniedError(
        `The channel ${quoted(channel)} has no rules. Declare it in the server's \`channels\`.`,
      );
    }
    const subject = `The ${action} rule of the channel ${quoted(found.pattern)}`;
    const rule = found.rules[action] ?? false;
    const params = found.matcher.exec(channel)!.slice(1);
    try {
      const answer = typeof rule === "function"
        ? await this.#inTime(subject, rule(viewer.user, { ...request, params }))
        : rule;
      if (answer === true) return;
      if (answer !== false && answer !== null) this.#report(`${subject} returned ${kindOf(answer)}, not true or false`);
    } catch (error) {
      if (isOutage(error)) throw error;
      this.#report(`${subject} failed: ${messageOf(error).replace(/\.$/, "")}`);
    }
    throw new AccessDeniedError(`You may not ${action} to the channel ${quoted(channel)}.`);
  }

  /** A rule that never answered would hold up everything else that its client sends. */
  #inTime(subject: string, answer: unknown): unknown {
    if (typeof answer !== "object" || answer === null) return answer;
    const { promise: late, reject } = Promise.withResolvers<never>();
    const message = `${subject} did not answer within ${this.#timeout} ms (sockets.authTimeout).`;
    const timer = setTimeout(() => reject(new TimeoutError(message)), this.#timeout);
    return Promise.race([answer, late]).finally(() => clearTimeout(timer));
  }

  #report(mistake: string): void {
    if (this.#reported.has(mistake) || this.#reported.size >= MOST_REPORTED) return;
    this.#reported.add(mistake);
    report(`${mistake}. Access is denied.`);
  }
}
