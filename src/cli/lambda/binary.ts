/** Deno for Linux, from the npm packages that its makers publish. */
import { runDeno } from "./run_deno.ts";

/** Lambda's name for each architecture, and npm's. */
export const ARCHITECTURES: ReadonlyMap<string, string> = new Map([["x86_64", "x64"], ["arm64", "arm64"]]);

/** The version that is running. Deno fetches it, so the user's registry, credentials, proxy and cache all apply. */
export async function denoBinary(architecture: string): Promise<Uint8Array> {
  const name = `@deno/linux-${ARCHITECTURES.get(architecture)}-glibc@${Deno.version.deno.split("+")[0]}`;
  const manifest = JSON.stringify(`npm:${name}/package.json`);
  const url = await runDeno([
    "eval",
    "--no-lock",
    "--node-modules-dir=none",
    `await import(${manifest}, { with: { type: "json" } }); console.log(import.meta.resolve(${manifest}));`,
  ], `Cannot get ${name} from the npm registry. Check the connection, NPM_CONFIG_REGISTRY and .npmrc.`);
  return await Deno.readFile(new URL("deno", url));
}
