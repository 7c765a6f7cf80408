import { ConfigError, ConnectionError } from "../errors/errors.ts";
import { kindOf, messageOf } from "../errors/hints.ts";
import { withoutAmbient } from "./ambient.ts";
import { type ResolvedConfig, serverLabel } from "./config.ts";

/** The password for one new connection. */
export async function askPassword(config: ResolvedConfig): Promise<string | undefined> {
  const { password, connectTimeout } = config;
  if (typeof password !== "function") return password;
  const late = Promise.withResolvers<never>();
  const timer = setTimeout(() => late.reject(new Error(`no answer came within ${connectTimeout} ms`)), connectTimeout);
  const answer = await Promise.race([withoutAmbient(() => Promise.try(password)), late.promise]).catch((cause) => {
    const reason = messageOf(cause).replace(/\.$/, "");
    throw new ConnectionError(`The "password" function of ${serverLabel(config)} failed: ${reason}.`, { cause });
  }).finally(() => clearTimeout(timer));
  if (typeof answer === "string") return answer;
  throw new ConfigError(`The "password" function must give a string, not ${kindOf(answer)}.`);
}

export async function withPassword(config: ResolvedConfig): Promise<ResolvedConfig> {
  return { ...config, password: await askPassword(config) };
}

/** What to keep out of messages. */
export function knownPassword({ password }: ResolvedConfig): string | null {
  return typeof password === "string" ? password : null;
}
