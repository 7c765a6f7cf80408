/** Carries out a page's steps as its reader would. */
import assert from "node:assert/strict";
import { deno, startServer, succeeds } from "../support/commands.ts";
import { blocksOf } from "./pages.ts";

/** The arguments of each `deno task rex` line of a page. */
export function rexCommands(page: string): string[][] {
  return blocksOf(page, "sh").flatMap(({ code }) => [...code.matchAll(/^deno task rex ([^#\n]+)/gm)])
    .map(([, words]) => words.trim().split(/ +/));
}

export async function runCommands(folder: string, commands: string[][]) {
  for (const args of commands) await succeeds(deno(folder, ["task", "rex", ...args]));
}

/** On a free port, since tests run side by side. */
export function serve(folder: string, command: string[]) {
  assert.deepEqual(command, ["serve"]);
  return startServer(folder, ["task", "rex", "serve", "--port", "0"]);
}

export async function postGraphQL(authority: string, body: string) {
  const headers = { "content-type": "application/json" };
  return await (await fetch(`http://${authority}/graphql`, { method: "POST", headers, body })).json();
}
