import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path/posix";
import { ROOT } from "../support/commands.ts";
import { MANUAL, PAGES, proseOf } from "./pages.ts";

function linksOf(page: string) {
  return [...proseOf(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)]
    .map(([, path, anchor]) => ({ target: path ? join(dirname(page), path) : page, anchor }));
}

/** As GitHub spells them. */
function anchorsOf(page: string) {
  return [...proseOf(page).matchAll(/^#+ (.+)/gm)]
    .map(([, heading]) => heading.toLowerCase().replace(/[^\p{L}\d _-]/gu, "").replaceAll(" ", "-"));
}

Deno.test("every relative link and anchor in the docs resolves", () => {
  const broken = PAGES.flatMap((page) =>
    linksOf(page)
      .filter(({ target, anchor }) => !existsSync(ROOT + target) || anchor && !anchorsOf(target).includes(anchor))
      .map(({ target, anchor }) => `${page}: ${target}#${anchor ?? ""}`)
  );
  assert.deepEqual(broken, []);
});

Deno.test("the README links to every page of the manual and every example", () => {
  const linked = new Set(["README.md", ...linksOf("README.md").map(({ target }) => target)]);
  assert.ok(MANUAL.length > 1);
  assert.deepEqual(PAGES.filter((page) => !linked.has(page)), []);
});
