import { startProcess } from "../core/process.ts";
import type { Job } from "../core/suite.ts";
import type { ServerName } from "../sync/server.ts";

export type ScaleJob = Job<{ times: number; server: ServerName }>;

/** Rows, models and sockets each get a process, so that none is measured in the memory that another has freed. */
export default async function run(job: ScaleJob): Promise<Record<string, number>> {
  const figures: Record<string, number> = {};
  for (const subject of new Set(job.workloads.map((name) => name.split("-")[0]))) {
    const options = { profile: job.profile, flags: ["--v8-flags=--expose-gc"] };
    await using child = await startProcess<typeof figures>(import.meta.resolve(`./${subject}.ts`), job, options);
    Object.assign(figures, child.answer);
  }
  return figures;
}
