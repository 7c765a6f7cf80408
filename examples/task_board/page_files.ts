/** Serves the page, and Rex's client. Types are stripped at start, where a larger app would run its bundler. */
import { stripTypeScriptTypes } from "node:module";

const CLIENT = import.meta.resolve("@rex/orm/client");

const FOLDERS = {
  "/": new URL("page/", import.meta.url),
  "/rex/client/": new URL("./", CLIENT),
  "/rex/protocol/": new URL("../protocol/", CLIENT),
};

const TYPES: Record<string, string> = {
  html: "text/html",
  css: "text/css",
  svg: "image/svg+xml",
  ts: "text/javascript",
};

function javaScriptOf(source: string): string {
  return stripTypeScriptTypes(source, { mode: "transform" }).replace(`"@rex/orm/client"`, `"/rex/client/mod.ts"`);
}

const files = new Map<string, { body: string; type: string }>();
for (const [prefix, folder] of Object.entries(FOLDERS)) {
  for await (const { name } of Deno.readDir(folder)) {
    const type = TYPES[name.split(".").at(-1)!];
    if (!type) continue;
    const text = await Deno.readTextFile(new URL(name, folder));
    files.set(name === "index.html" ? prefix : prefix + name, {
      body: name.endsWith(".ts") ? javaScriptOf(text) : text,
      type,
    });
  }
}

/** The answer to a request, if it is for one of the page's files. */
export function pageFile({ url }: Request): Response | undefined {
  const file = files.get(new URL(url).pathname);
  return file && new Response(file.body, {
    headers: {
      "content-type": `${file.type}; charset=utf-8`,
      "content-security-policy": "default-src 'self'; frame-ancestors 'none'",
      "cache-control": "no-cache",
    },
  });
}
