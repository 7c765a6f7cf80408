/** AWS's HTTP events: its own samples, and ones made for a test. */
import { join } from "node:path";
import { eventOf, type Source } from "./emulator/events.ts";

export const HOST = "api.example.com";

export interface Call {
  readonly method?: string;
  readonly headers?: Record<string, string> | [string, string][];
  readonly body?: string | Uint8Array;
  readonly stage?: string;
}

/** `target` is the path and query, after the stage. */
export function httpEvent(source: Source, target: string, { method, headers = {}, body = "", stage }: Call = {}) {
  return eventOf(source, {
    method: method ?? (body ? "POST" : "GET"),
    target,
    headers: [["Host", HOST], ...Array.isArray(headers) ? headers : Object.entries(headers)],
    body: typeof body === "string" ? new TextEncoder().encode(body) : body,
  }, stage);
}

const SAMPLES = Deno.env.get("REX_SAMPLE_DATA");

/** Who sends a sample, by the name of its file. The first match counts. */
const SENDERS: [RegExp, Source | "WebSocket"][] = [
  [/websocket/, "WebSocket"],
  [/^alb.*multi/, "ALB multi-value"],
  [/^alb/, "ALB"],
  [/^apigw.v2/, "HTTP API"],
  [/^apigw/, "REST"],
  [/^lambda/, "Function URL"],
];

export interface Sample {
  readonly name: string;
  readonly source: Source | "WebSocket";
  readonly event: Record<string, unknown>;
}

function readSamples(): Sample[] {
  return ["aws-lambda-go", "aws-lambda-rust-runtime"].flatMap((project) => {
    const folder = join(SAMPLES!, "lambda-events", project);
    return [...Deno.readDirSync(folder)].filter(({ name }) => /(?<!response)\.json$/.test(name)).map(({ name }) => ({
      name: name.replace(/\.json$/, ""),
      source: SENDERS.find(([pattern]) => pattern.test(name))![1],
      event: JSON.parse(Deno.readTextFileSync(join(folder, name))),
    }));
  }).sort((a, b) => a.name < b.name ? -1 : 1);
}

/** A test of the events in AWS's own fixtures. */
export function withSamples(name: string, body: (samples: Sample[]) => Promise<void> | void) {
  const title = SAMPLES ? name : `${name} (skipped: REX_SAMPLE_DATA is not set)`;
  Deno.test(title, { ignore: !SAMPLES }, () => body(readSamples()));
}
