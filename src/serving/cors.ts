/** Which other sites' pages may call the server. */
import { ConfigError } from "../errors/errors.ts";
import { checkOptions, quoted } from "../errors/hints.ts";

export interface CorsOptions {
  /** Such as `["https://app.example.com"]`. `"*"` is every site. */
  readonly origins: "*" | readonly string[] | ((origin: string) => boolean);
  /** Whether pages may send cookies. The default is false. */
  readonly credentials?: boolean;
  /** What a page may send besides the headers that Rex reads. The default is any header. */
  readonly headers?: readonly string[];
  /** How long a browser may keep a preflight's answer, in milliseconds. The default is ten minutes. */
  readonly maxAge?: number;
}

export function checkOrigins(option: string, origins: CorsOptions["origins"]): void {
  if (origins !== "*" && typeof origins !== "function" && !Array.isArray(origins)) {
    throw new ConfigError(`${option} must be a list such as ["https://app.example.com"], a function, or "*".`);
  }
  for (const origin of Array.isArray(origins) ? origins : []) {
    // An app's own scheme, such as capacitor://localhost, has no origin that URL would give.
    const exact = /^https?:/i.test(origin) ? URL.parse(origin)?.origin === origin : /^[a-z-]+:\/\/[^/]+$/.test(origin);
    if (exact && !origin.includes("*")) continue;
    throw new ConfigError(
      `In ${option}, ${quoted(origin)} would match nothing. Write it as a browser sends it, like ` +
        `"https://app.example.com", with no path or final slash. For a pattern, give a function.`,
    );
  }
}

export function allowsOrigin(origins: CorsOptions["origins"], origin: string): boolean {
  // Strictly true, since the promise of an async function would allow everyone.
  return origins === "*" || (typeof origins === "function" ? origins(origin) : origins.includes(origin)) === true;
}

export function checkCors(cors: CorsOptions): void {
  checkOptions("cors", cors, ["origins", "credentials", "headers", "maxAge"]);
  const { origins, credentials = false, headers = [], maxAge = 0 } = cors;
  checkOrigins("cors.origins", origins);
  if (typeof credentials !== "boolean") throw new ConfigError("cors.credentials must be true or false.");
  if (credentials && origins === "*") {
    throw new ConfigError(`cors.credentials with origins "*" would let any site act as your users. List the origins.`);
  }
  if (!Array.isArray(headers) || !headers.every((name) => typeof name === "string" && /^[\w-]+$/.test(name))) {
    throw new ConfigError("cors.headers must be a list of header names.");
  }
  if (!Number.isInteger(maxAge) || maxAge < 0) throw new ConfigError("cors.maxAge must be a number of milliseconds.");
}

/** What the clients of a route send and read, beyond what a page always may. */
export interface RouteUse {
  readonly methods: string;
  readonly sent: readonly string[];
  readonly read?: string;
}

/** Adds to a response what lets the requesting page read it, if that page may. */
export function applyCors(cors: CorsOptions, request: Request, { headers }: Response, use: RouteUse): void {
  const { origins, credentials, maxAge = 600_000 } = cors;
  const origin = request.headers.get("origin");
  if (origins === "*") headers.set("access-control-allow-origin", "*");
  else {
    headers.append("vary", "origin");
    if (origin === null || !allowsOrigin(origins, origin)) return;
    headers.set("access-control-allow-origin", origin);
    if (credentials) headers.set("access-control-allow-credentials", "true");
  }
  if (use.read) headers.set("access-control-expose-headers", use.read);
  if (request.method !== "OPTIONS") return;
  const allowed = cors.headers ?? [request.headers.get("access-control-request-headers") ?? []].flat();
  headers.set("access-control-allow-methods", use.methods);
  headers.set("access-control-allow-headers", [...use.sent, ...allowed].join(", "));
  headers.set("access-control-max-age", String(Math.floor(maxAge / 1000)));
  headers.append("vary", "access-control-request-headers");
}
