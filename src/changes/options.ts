import { ConfigError } from "../errors/errors.ts";
import { checkOptions } from "../errors/hints.ts";

/** How change capture is set up and kept. */
export interface CaptureOptions {
  /** `false` never creates the log or a trigger, for a role that may not. What is missing is then reported. */
  readonly install?: boolean;
  /** The milliseconds for which a change stays in the log. The default is a day. */
  readonly maxAge?: number;
  /** The size above which the log loses its oldest changes. The default is 1 GiB. */
  readonly maxBytes?: number;
}

export function resolveCaptureOptions(options: CaptureOptions = {}): Required<CaptureOptions> {
  checkOptions("capture", options, ["install", "maxAge", "maxBytes"]);
  const { install = true, maxAge = 24 * 3_600_000, maxBytes = 2 ** 30 } = options;
  if (typeof install !== "boolean") throw new ConfigError(`"capture.install" must be true or false.`);
  for (const [name, limit, unit] of [["maxAge", maxAge, "milliseconds"], ["maxBytes", maxBytes, "bytes"]] as const) {
    if (typeof limit !== "number" || !(limit > 0)) {
      throw new ConfigError(`"capture.${name}" must be a number of ${unit}, above 0.`);
    }
  }
  return { install, maxAge, maxBytes };
}
