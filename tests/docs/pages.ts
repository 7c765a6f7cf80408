/** The repository's Markdown, split into prose and fenced blocks. */
import { join } from "node:path";
import { ROOT } from "../support/commands.ts";

export interface Block {
  readonly page: string;
  readonly line: number;
  readonly code: string;
}

const FENCE = /^```(.*)\n([^]*?)^```$/gm;

const namesIn = (folder: string) => [...Deno.readDirSync(join(ROOT, folder))].map(({ name }) => name).sort();

export const MANUAL = ["README.md", ...namesIn("docs").filter((name) => name.endsWith(".md")).map((n) => `docs/${n}`)];
export const PAGES = [...MANUAL, "CONTRIBUTING.md", ...namesIn("examples").map((name) => `examples/${name}/README.md`)];

const read = (page: string) => Deno.readTextFileSync(join(ROOT, page));

export const proseOf = (page: string) => read(page).replace(FENCE, "");

/** `info` is what follows the opening fence, such as `ts ignore`. */
export function blocksOf(page: string, info: string): Block[] {
  const text = read(page);
  return [...text.matchAll(FENCE)].filter((match) => match[1] === info)
    .map(({ 2: code, index }) => ({ page, code, line: text.slice(0, index).split("\n").length }));
}
