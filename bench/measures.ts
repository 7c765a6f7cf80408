/** In KiB. Linux's `maxRSS` starts from that of the process that spawned this one, so its own mark is read there. */
export async function peakMemory(): Promise<number> {
  if (Deno.build.os !== "linux") return process.resourceUsage().maxRSS;
  return Number(/VmHWM:\s*(\d+)/.exec(await Deno.readTextFile("/proc/self/status"))![1]);
}

export function percentile(values: readonly number[], percent: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length * percent / 100)];
}
