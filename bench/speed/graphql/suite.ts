import { atLeast, ratio } from "../core/criteria.ts";
import type { Figures, Suite, Target } from "../core/suite.ts";
import { LEAST_SECONDS } from "./serving.ts";

/** PostGraphile 5 needs Node.js 22, which runs TypeScript from 22.18 on. */
function hasRecentNode(): boolean {
  try {
    const { stdout } = new Deno.Command("node", { args: ["--version"] }).outputSync();
    const [major, minor] = new TextDecoder().decode(stdout).slice(1).split(".").map(Number);
    return major > 22 || (major === 22 && minor >= 18);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return false;
    throw error;
  }
}

function overPostGraphile(figures: Figures, title: string, workload: string, limit: number): Target {
  const [inDeno, inNode] = ["deno", "node"].map((runtime) => figures(workload, `postgraphile-${runtime}`));
  const faster = inDeno && inNode && inNode.median > inDeno.median ? inNode : inDeno;
  const where = inNode ? "its faster runtime" : "Deno, as Node.js was not run";
  return atLeast(`${title}, to PostGraphile in ${where}`, ratio(figures(workload, "rex"), faster), limit);
}

const [POST, TREE] = ["One post with its author", "20 users × 5 posts × 3 comments"];

export default {
  name: "graphql",
  title: "GraphQL over HTTP",
  note: "`wrk` keeps 16 connections busy with varying keys, and checks every response. Each server has a pool of 10. " +
    "Under rules, every model has a row rule that hides none of these rows, and requests carry the HS256 tokens of " +
    `1,000 users. Each timing lasts at least ${LEAST_SECONDS} s. PostGraphile also runs in Node.js if \`node\` is ` +
    "22.18 or later.",
  data: { kind: "postgres" },
  packages: ["postgraphile"],
  workloads: [
    { name: "post", title: POST, unit: "requests/s" },
    { name: "tree", title: TREE, unit: "requests/s" },
  ],
  takesTurns: true,
  contenders: [
    { name: "rex", title: "Rex", module: import.meta.resolve("./rex.ts"), options: { rules: false }, rex: true },
    {
      name: "rules",
      title: "Rex under rules",
      module: import.meta.resolve("./rex.ts"),
      options: { rules: true },
      rex: true,
    },
    { name: "ceiling", title: "JSON from PostgreSQL", module: import.meta.resolve("./ceiling.ts") },
    ...[["deno", "Deno"], ["node", "Node.js"]].map(([runtime, title]) => ({
      name: `postgraphile-${runtime}`,
      title: `PostGraphile in ${title}`,
      family: "PostGraphile",
      module: import.meta.resolve("./postgraphile.ts"),
      options: { runtime },
      workloads: runtime === "node" && !hasRecentNode() ? [] : undefined,
    })),
  ],
  targets: (figures) => [
    overPostGraphile(figures, POST, "post", 2.5),
    overPostGraphile(figures, TREE, "tree", 1.8),
    atLeast(`${TREE}, to JSON from PostgreSQL`, ratio(figures("tree", "rex"), figures("tree", "ceiling")), 0.8),
    atLeast(`${POST}, under rules to without`, ratio(figures("post", "rules"), figures("post", "rex")), 0.8),
    atLeast(`${TREE}, under rules to without`, ratio(figures("tree", "rules"), figures("tree", "rex")), 0.8),
  ],
} satisfies Suite;
