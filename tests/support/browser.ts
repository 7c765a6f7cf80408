/** Tests in real Chromium. */
import { join } from "node:path";
import type { Browser } from "npm:playwright-core@^1.66.1";
import { findProgram } from "./programs.ts";

const [executablePath] = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) => {
  const folder = findProgram([name]);
  return folder ? join(folder, name) : [];
});

const OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"];

export function browserTest(name: string, body: (browser: Browser) => Promise<void>) {
  const title = executablePath ? name : `${name} (skipped: Chromium is not installed)`;
  Deno.test(title, { ignore: !executablePath }, async () => {
    const { chromium } = await import("npm:playwright-core@^1.66.1");
    await using browser = await chromium.launch({
      executablePath,
      args: ["--disable-gpu", "--no-first-run", ...OFFLINE],
    });
    await body(browser);
  });
}
