/** What `BaseModel` knows of `RealTimeSync`, which it cannot import. */
import type { Class } from "../model/options.ts";

/** The key of the method by which a `RealTimeSync` is told what to watch. */
export const WATCH: unique symbol = Symbol("rex.watch");

/**
 * A `RealTimeSync`.
 * @internal
 */
export interface ModelWatcher {
  /** With no model, it watches all that are declared, now or later. */
  [WATCH](model?: Class): Promise<void>;
}
