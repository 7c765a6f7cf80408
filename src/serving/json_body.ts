/** Reads JSON from a client, within limits. */
import { badRequest, Refused } from "./refusals.ts";

const decoder = new TextDecoder("utf-8", { fatal: true });

function tooLarge(status: 413 | 414, maxBytes: number): Refused {
  return new Refused(status, "TOO_LARGE", `The request is larger than ${maxBytes} bytes (limits.maxBodyBytes).`);
}

async function readChunks({ body }: Request, maxBytes: number): Promise<ArrayBuffer> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    if ((size += chunk.length) > maxBytes) throw tooLarge(413, maxBytes);
    chunks.push(chunk);
  }
  return await new Blob(chunks).arrayBuffer();
}

/** For a request that has all that it asks in its URL. */
export function checkGet({ url, headers }: Request, maxBytes: number): void {
  if (url.length > maxBytes) throw tooLarge(414, maxBytes);
  // Another site's form or image cannot read the answer, but would carry the user's cookies and could time it.
  if (headers.get("sec-fetch-site") === "cross-site" && headers.get("sec-fetch-mode") !== "cors") {
    throw new Refused(403, "CROSS_SITE_REQUEST", "Another site may call this API only with fetch, under CORS.");
  }
}

export function parseJson(text: string, subject: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw badRequest(`${subject} is not valid JSON.`);
  }
}

/**
 * Insisting on the content type is what stops cross-site posts: a form cannot send it, and a script can only after
 * a preflight.
 */
export async function readJsonBody(request: Request, maxBytes: number): Promise<unknown> {
  const { headers } = request;
  if (!/^application\/json\s*(;\s*charset="?utf-?8"?\s*)?;?$/i.test(headers.get("content-type") ?? "")) {
    throw new Refused(
      415,
      "UNSUPPORTED_MEDIA_TYPE",
      "The body is not marked as JSON. Send it in UTF-8, with Content-Type: application/json.",
    );
  }
  const declared = headers.has("transfer-encoding") ? NaN : Number(headers.get("content-length") ?? NaN);
  if (declared > maxBytes) throw tooLarge(413, maxBytes);
  let text;
  try {
    // HTTP holds a body to its declared length, and reading it whole is much the faster way.
    const bytes = await (declared >= 0 ? request.arrayBuffer() : readChunks(request, maxBytes));
    if (bytes.byteLength > maxBytes) throw tooLarge(413, maxBytes);
    text = decoder.decode(bytes);
  } catch (error) {
    throw error instanceof Refused ? error : badRequest("The body was cut short, or is not UTF-8.");
  }
  return parseJson(text, "The body");
}
