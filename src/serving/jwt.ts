import type { JWTPayload, JWTVerifyGetKey, JWTVerifyOptions } from "npm:jose@^6.3.1";
import { detached } from "../database/ambient.ts";
import { AccessDeniedError, ConfigError, ConnectionError } from "../errors/errors.ts";
import { checkOptions, messageOf, quoted } from "../errors/hints.ts";
import { report } from "../errors/report.ts";
import type { AuthUser } from "../model/options.ts";
import { BoundedCache } from "./bounded_cache.ts";
import { isLoopback } from "./gatekeeper.ts";

/** How tokens are verified. Give either `secret` or `jwksUrl`. */
export interface JwtOptions {
  /** The shared key of HS256, HS384 or HS512. Undefined, as an unset variable is, fails at once. */
  readonly secret?: string | Uint8Array;
  /** Where the issuer publishes its public keys. */
  readonly jwksUrl?: string | URL;
  /** The token's `iss` must be one of these. */
  readonly issuer?: string | readonly string[];
  /** The token's `aud` must include one of these. */
  readonly audience?: string | readonly string[];
  /** Narrows the algorithms that suit the key. */
  readonly algorithms?: readonly string[];
  /** How far the issuer's clock may be from this one, in milliseconds. The default is 0. */
  readonly clockTolerance?: number;
}

const SYMMETRIC = ["HS256", "HS384", "HS512"];
const ASYMMETRIC = ["RS", "PS", "ES"].flatMap((kind) => [256, 384, 512].map((bits) => kind + bits))
  .concat("EdDSA", "Ed25519");

/** Checking a signature costs more than a query. This is how long a key that was withdrawn may go unnoticed. */
const REMEMBERED_MS = 30_000;

/** A token that has passed, from when and until when that holds, and its user as JSON. */
interface Verified {
  readonly user: string;
  readonly at: number;
  readonly until: number;
}

const loadJose = () => detached(() => import("npm:jose@^6.3.1"));
type Jose = Awaited<ReturnType<typeof loadJose>>;
type KeySource = (jose: Jose) => JWTVerifyGetKey;

function sharedKey(secret: unknown): KeySource {
  if (!(typeof secret === "string" || secret instanceof Uint8Array) || secret.length === 0) {
    throw new ConfigError("jwt needs a secret or a jwksUrl, and has neither. Is an environment variable unset?");
  }
  const bytes = typeof secret === "string" ? new TextEncoder().encode(secret) : new Uint8Array(secret);
  if (new TextDecoder().decode(bytes).includes("-----BEGIN")) {
    throw new ConfigError("jwt's secret is a PEM key. Anyone could sign with a public one: give a jwksUrl instead.");
  }
  if (bytes.length < 32) report("jwt's secret is shorter than 32 bytes, so it may be guessed from a token.");
  // Importing a key costs as much as verifying with it.
  const keys: Record<string, Promise<CryptoKey>> = {};
  return () => ({ alg }) =>
    keys[alg] ??= crypto.subtle.importKey("raw", bytes, { name: "HMAC", hash: `SHA-${alg.slice(2)}` }, false, [
      "verify",
    ]);
}

function publishedKeys(jwksUrl: string | URL): KeySource {
  const url = URL.parse(String(jwksUrl));
  if (!url || !/^https?:$/.test(url.protocol)) throw new ConfigError("jwt's jwksUrl must be an https:// URL.");
  if (url.protocol === "http:" && !isLoopback(url.hostname)) {
    report("jwt's jwksUrl is not https://, so whoever is on the way to it can sign in as anyone.");
  }
  return ({ createRemoteJWKSet, errors }) => {
    const keys = createRemoteJWKSet(url);
    return (header, token) =>
      keys(header, token).catch((error) => {
        if (error instanceof errors.JWKSNoMatchingKey || error instanceof errors.JWKSMultipleMatchingKeys) throw error;
        throw new ConnectionError(`Cannot read the keys at ${url.origin}${url.pathname}: ${messageOf(error)}.`);
      });
  };
}

function namesOf(options: JwtOptions, name: "issuer" | "audience" | "algorithms"): string[] | undefined {
  // An unset variable must not turn a check off.
  if (!(name in options)) return undefined;
  const names = [options[name]].flat();
  if (names.length > 0 && names.every((item) => typeof item === "string" && item !== "")) return names as string[];
  throw new ConfigError(`jwt's ${name} must be a string or a list of them. Is an environment variable unset?`);
}

function checksOf(options: JwtOptions, suitable: string[]): JWTVerifyOptions {
  const algorithms = namesOf(options, "algorithms") ?? suitable;
  const unsuitable = algorithms.find((name) => !suitable.includes(name));
  if (unsuitable) {
    throw new ConfigError(`jwt cannot use ${quoted(unsuitable)} with this key. Choose from: ${suitable.join(", ")}.`);
  }
  const { clockTolerance = 0 } = options;
  if (!Number.isFinite(clockTolerance) || clockTolerance < 0) {
    throw new ConfigError("jwt's clockTolerance must be a number of milliseconds.");
  }
  const [issuer, audience] = [namesOf(options, "issuer"), namesOf(options, "audience")];
  return { algorithms, issuer, audience, clockTolerance: clockTolerance / 1000 };
}

async function claimsOf(
  jose: Jose,
  token: string,
  key: JWTVerifyGetKey,
  checks: JWTVerifyOptions,
): Promise<JWTPayload> {
  try {
    return (await jose.jwtVerify(token, key, checks)).payload;
  } catch (error) {
    if (error instanceof ConnectionError) throw error;
    // While keys rotate, a token that names none fits several.
    for await (const candidate of error instanceof jose.errors.JWKSMultipleMatchingKeys ? error : []) {
      const verified = await jose.jwtVerify(token, candidate, checks).catch(() => undefined);
      if (verified) return verified.payload;
    }
    throw new AccessDeniedError(`The token was not accepted: ${messageOf(error)}.`);
  }
}

/**
 * An `authenticate` for JSON Web Tokens. The user is the token's claims, with `sub` as its `id` unless it has one.
 * A request with no token is anonymous, and one with a bad or expired token is refused.
 */
export function jwt(options: JwtOptions): (credentials: { token?: string }) => Promise<AuthUser | null> {
  checkOptions("jwt", options, ["secret", "jwksUrl", "issuer", "audience", "algorithms", "clockTolerance"]);
  const { secret, jwksUrl } = options;
  if (secret && jwksUrl) throw new ConfigError("jwt takes a secret or a jwksUrl, not both.");
  const source = jwksUrl ? publishedKeys(jwksUrl) : sharedKey(secret);
  const checks = checksOf(options, jwksUrl ? ASYMMETRIC : SYMMETRIC);
  let jose: Jose | undefined;
  let key: JWTVerifyGetKey | undefined;
  const verified = new BoundedCache<Verified>(10_000, 16 << 20);
  return async ({ token }) => {
    if (!token) return null;
    const [known, now] = [verified.get(token), Date.now()];
    if (known && now >= known.at && now < known.until) return JSON.parse(known.user);
    jose ??= await loadJose().catch((error) => {
      throw new ConnectionError(`Cannot load the package jose: ${messageOf(error)}`);
    });
    const claims = await claimsOf(jose, token, key ??= source(jose), checks);
    const user = claims.id === undefined && claims.sub !== undefined ? { ...claims, id: claims.sub } : claims;
    const until = Math.min(now + REMEMBERED_MS, Math.floor(claims.exp ?? Infinity) * 1000);
    verified.set(token, { user: JSON.stringify(user), at: Date.now(), until }, token.length * 4);
    return user as AuthUser;
  };
}
