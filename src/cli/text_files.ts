/** Reads and writes a project's files, as people's editors save them. */
import { dirname } from "node:path";
import { ConfigError } from "../errors/errors.ts";
import { messageOf } from "../errors/hints.ts";

function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second > 0) ? "utf-16be" : "utf-8";
}

/** UTF-8 or UTF-16, with or without a byte-order mark. Gives `undefined` if there is no such file. */
export async function readText(path: string): Promise<string | undefined> {
  let bytes;
  try {
    bytes = await Deno.readFile(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
  try {
    return new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes).replace(/\r\n?/g, "\n");
  } catch {
    throw new ConfigError(
      `${path} is not UTF-8 or UTF-16, and guessing its code page could garble it. Save it as UTF-8.`,
    );
  }
}

const STRING = String.raw`"(?:[^"\\\n]|\\.)*"`;
const COMMENT = new RegExp(String.raw`${STRING}|(\/\/[^\r\n]*|\/\*[^]*?\*\/)`, "g");
const TRAILING_COMMA = new RegExp(String.raw`${STRING}|(,)(?=\s*[}\]])`, "g");

/** JSON that may have comments and trailing commas. */
export async function readJson(path: string): Promise<unknown> {
  const text = await readText(path);
  if (text === undefined) return undefined;
  // Blanked, not removed, so that an error's line and column stay true.
  const blank = (match: string, extra?: string): string => extra ? extra.replace(/[^\n]/g, " ") : match;
  try {
    return JSON.parse(text.replace(COMMENT, blank).replace(TRAILING_COMMA, blank));
  } catch (error) {
    // The parser's own message may quote the file, and with it a password.
    const place = /\(line \d+ column \d+\)/.exec(messageOf(error))?.[0] ?? "";
    throw new ConfigError(
      `${path} is not valid JSON${place && ` ${place}`}. Check its quotes, commas and backslashes.`,
    );
  }
}

export async function writeText(path: string, text: string, mode?: number): Promise<void> {
  await Deno.mkdir(dirname(path), { recursive: true });
  await Deno.writeTextFile(path, text, { mode });
}
