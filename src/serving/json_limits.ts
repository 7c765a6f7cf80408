/** Bounds parsed JSON before anything walks it. */
export interface JsonLimits {
  readonly maxNesting: number;
  readonly maxValues: number;
}

/** The limit that `json` passes, if any. */
export function limitPassed(json: unknown, { maxNesting, maxValues }: JsonLimits): keyof JsonLimits | undefined {
  let values = 0;
  const visit = (parent: unknown, level: number): keyof JsonLimits | undefined => {
    if (typeof parent !== "object" || parent === null) return undefined;
    if (level > maxNesting) return "maxNesting";
    const children = Array.isArray(parent) ? parent : Object.values(parent);
    if ((values += children.length) > maxValues) return "maxValues";
    for (const child of children) {
      const passed = visit(child, level + 1);
      if (passed) return passed;
    }
  };
  return visit(json, 0);
}
