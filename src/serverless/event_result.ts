/** Writes a response in the form that the sender of an event expects. */
import type { Refuse } from "../serving/refusals.ts";
import { binaryString, type Format, type HttpEvent } from "./event_request.ts";

/** What a function returns to API Gateway, a Function URL or a load balancer. */
export interface HttpResult {
  /** The HTTP status. */
  statusCode: number;
  /** One value for each name. */
  headers?: Record<string, string>;
  /** Headers as lists of values, for events that take those. */
  multiValueHeaders?: Record<string, string[]>;
  /** The `Set-Cookie` values, for events of payload format 2.0. */
  cookies?: string[];
  /** The status line, for a load balancer. */
  statusDescription?: string;
  /** Text, or base64 if `isBase64Encoded`. */
  body: string;
  /** Whether `body` stands for bytes. */
  isBase64Encoded: boolean;
}

const LAMBDA_LIMIT = { bytes: 6 * 1024 * 1024, name: "Lambda's limit of 6 MB" };
// AWS does not say which megabyte it means here, so this is the smaller.
const ALB_LIMIT = { bytes: 1_000_000, name: "the load balancer's limit of 1 MB" };
const STATUS_CLASSES = ["Informational", "OK", "Redirection", "Client Error", "Server Error"];

const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Text whenever the bytes allow, since a REST API decodes base64 only for its `binaryMediaTypes`. */
function bodyOf(bytes: Uint8Array): Pick<HttpResult, "body" | "isBase64Encoded"> {
  try {
    return { body: decoder.decode(bytes), isBase64Encoded: false };
  } catch {
    return { body: btoa(binaryString(bytes)), isBase64Encoded: true };
  }
}

function headOf(response: Response, event: HttpEvent, format: Format): Partial<HttpResult> {
  // Of several cookies this keeps the last, which is all that ALB's single-value mode can carry.
  const all = Object.fromEntries(response.headers);
  const { "set-cookie": _, ...headers } = all;
  const cookies = response.headers.getSetCookie();
  const cookieLists = cookies.length > 0 ? { "set-cookie": cookies } : undefined;
  if (format === "v2") return { headers, ...cookieLists && { cookies } };
  if (format === "v1") return { headers, ...cookieLists && { multiValueHeaders: cookieLists } };
  const { status, statusText } = response;
  const statusDescription = `${status} ${statusText || STATUS_CLASSES[Math.floor(status / 100) - 1]}`;
  if (!event.multiValueHeaders) return { statusDescription, headers: all };
  const lists = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, [value]]));
  return { statusDescription, multiValueHeaders: { ...lists, ...cookieLists } };
}

async function envelope(response: Response, event: HttpEvent, format: Format): Promise<HttpResult> {
  const body = bodyOf(new Uint8Array(await response.arrayBuffer()));
  return { statusCode: response.status, ...headOf(response, event, format), ...body };
}

/** Past the limit AWS would answer a bare 502, which tells nobody the cause and which a page may not even read. */
export async function resultOf(
  response: Response,
  event: HttpEvent,
  format: Format,
  refuse: Refuse,
): Promise<HttpResult> {
  const result = await envelope(response, event, format);
  const limit = format === "alb" ? ALB_LIMIT : LAMBDA_LIMIT;
  const json = JSON.stringify(result);
  // A character takes three bytes at most, so that few replies need counting.
  const size = json.length * 3 <= limit.bytes ? 0 : new TextEncoder().encode(json).length;
  if (size <= limit.bytes) return result;
  const message = `The reply takes ${size} bytes, which is over ${limit.name}. Ask for fewer rows or fields, and ` +
    `page through the rest. If the request was a write, it has still taken effect.`;
  const cors = [...response.headers].filter(([name]) => name === "vary" || name.startsWith("access-control-"));
  return await envelope(refuse(500, "REPLY_TOO_LARGE", message, cors), event, format);
}
