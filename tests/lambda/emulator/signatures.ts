/** Checks Signature Version 4 as AWS describes it, sharing no code with what signs. */

export interface Account {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
  readonly region: string;
  readonly service: string;
}

export interface Received {
  readonly method: string;
  /** The path and query exactly as they were sent. */
  readonly target: string;
  readonly headers: Headers;
  readonly body: Uint8Array<ArrayBuffer>;
}

const AUTHORIZATION = /^AWS4-HMAC-SHA256 Credential=([^/]+)\/([^,]+), ?SignedHeaders=([^,]+), ?Signature=(\w+)$/;
const MAX_SKEW = 5 * 60_000;

const utf8 = (text: string) => new TextEncoder().encode(text);
const hex = (bytes: ArrayBuffer) => [...new Uint8Array(bytes)].map((b) => b.toString(16).padStart(2, "0")).join("");
const digest = async (bytes: BufferSource) => hex(await crypto.subtle.digest("SHA-256", bytes));
const escape = (text: string) =>
  encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);

async function hmac(secret: BufferSource, text: string): Promise<ArrayBuffer> {
  const key = await crypto.subtle.importKey("raw", secret, { name: "HMAC", hash: "SHA-256" }, false, ["sign"]);
  return await crypto.subtle.sign("HMAC", key, utf8(text));
}

/** The path as sent, with each segment encoded once more. */
export function canonicalPath(path: string): string {
  return path.split("/").map(escape).join("/");
}

async function canonicalRequest({ method, target, headers, body }: Received, signed: string[]): Promise<string> {
  const [path, query = ""] = target.split(/\?(.*)/);
  const pairs = [...new URLSearchParams(query)].map((pair) => pair.map(escape).join("\0")).sort();
  return [
    method,
    canonicalPath(path),
    pairs.join("&").replaceAll("\0", "="),
    ...signed.map((name) => `${name}:${headers.get(name)?.replace(/ +/g, " ")}`),
    "",
    signed.join(";"),
    await digest(body),
  ].join("\n");
}

/** Why AWS would refuse the request's signature, or null if it is good. */
export async function signatureFault(request: Received, account: Account, now = Date.now()): Promise<string | null> {
  const { headers } = request;
  const [, keyId, scope, names, signature] = AUTHORIZATION.exec(headers.get("authorization") ?? "") ?? [];
  if (!signature) return "The request is not signed.";
  if (keyId !== account.accessKeyId) return "The access key is unknown.";
  if (headers.get("x-amz-security-token") !== (account.sessionToken ?? null)) return "The session token is wrong.";

  const stamp = headers.get("x-amz-date") ?? "";
  const time = Date.parse(stamp.replace(/^(\d{4})(\d\d)(\d\dT\d\d)(\d\d)(\d\dZ)$/, "$1-$2-$3:$4:$5"));
  if (!(Math.abs(now - time) <= MAX_SKEW)) return "The signature has expired.";
  const steps = [stamp.slice(0, 8), account.region, account.service, "aws4_request"];
  if (scope !== steps.join("/")) return `The scope should be ${steps.join("/")}.`;

  const signed = names.split(";").sort();
  const needed = ["host", "x-amz-date", ...account.sessionToken ? ["x-amz-security-token"] : []];
  const missing = needed.find((name) => !signed.includes(name));
  if (missing) return `The header ${missing} is not signed.`;

  const canonical = await canonicalRequest(request, signed);
  let key: BufferSource = utf8(`AWS4${account.secretAccessKey}`);
  for (const step of steps) key = await hmac(key, step);
  const expected = await hmac(key, ["AWS4-HMAC-SHA256", stamp, scope, await digest(utf8(canonical))].join("\n"));
  return hex(expected) === signature ? null : `The signature does not match this request:\n${canonical}`;
}
