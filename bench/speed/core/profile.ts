import { join } from "node:path";
import { table } from "./report.ts";

const SHOWN = 30;
const ROOT = new URL("../../../", import.meta.url).href;

interface Profile {
  readonly nodes: { id: number; callFrame: { functionName: string; url: string; lineNumber: number } }[];
  readonly samples: number[];
  readonly timeDeltas: number[];
}

function describe({ nodes, samples, timeDeltas }: Profile): string {
  const names = new Map(nodes.map(({ id, callFrame: { functionName, url, lineNumber } }) => {
    const file = url.replace(ROOT, "").replace(/^file:.*\/npm\/[^/]+\//, "");
    return [id, `${functionName.slice(0, 50) || "(anonymous)"}${file && ` ${file}:${lineNumber + 1}`}`];
  }));
  const times = new Map<string, number>();
  samples.forEach((id, at) => times.set(names.get(id)!, (times.get(names.get(id)!) ?? 0) + timeDeltas[at]));
  const total = timeDeltas.reduce((sum, time) => sum + time, 0);
  const top = [...times].sort((a, b) => b[1] - a[1]).slice(0, SHOWN);
  return table(
    ["Function", "Self time", "Share"],
    top.map(([name, time]) => [name, `${Math.round(time / 1000)} ms`, `${(time / total * 100).toFixed(1)}%`]),
  );
}

/** The functions with the most self time, for each profile in the folder. Lines may count in the compiled code. */
export async function describeProfiles(folder: string): Promise<string> {
  const parts: string[] = [];
  for await (const { name } of Deno.readDir(folder)) {
    const path = join(folder, name);
    parts.push(`${path}\n\n${describe(JSON.parse(await Deno.readTextFile(path)))}\n`);
  }
  return parts.join("\n");
}
