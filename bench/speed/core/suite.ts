/**
 * What a suite declares. Each folder beside this one has a `suite.ts` whose default export is a `Suite` or a list of
 * them. That file imports no contender: each is loaded only in a process of its own.
 */

export type DatabaseKind = "postgres" | "sqlite" | "mysql";

/** One figure that is measured. */
export interface Workload {
  /** For filters and saved results. */
  readonly name: string;
  readonly title: string;
  /** Such as "ops/s" or "ms". */
  readonly unit: string;
  readonly lowerIsBetter?: boolean;
}

export interface Contender {
  /** `--only drizzle` picks "drizzle" and every "drizzle-…". */
  readonly name: string;
  readonly title: string;
  /** The URL of a module whose default export is a `Run`, from `import.meta.resolve`. */
  readonly module: string;
  /** Passed on in the job, as JSON. */
  readonly options?: unknown;
  /** Whether it is Rex, which `--profile` profiles and the chart highlights. */
  readonly rex?: boolean;
  /** The chart has one bar for the contenders that share a family, such as one ORM on two drivers: the best. */
  readonly family?: string;
  /** The workloads that it takes part in. The default is all. */
  readonly workloads?: readonly string[];
  /** In place of the suite's. */
  readonly data?: Data;
}

/** The database that each process gets, new and to itself. */
export interface Data {
  readonly kind: DatabaseKind;
  /** Otherwise it holds the blog: 1,000 `users`, 20,000 `posts` and 100,000 `comments`. */
  readonly empty?: boolean;
}

export interface Job<Options = unknown> {
  readonly contender: string;
  readonly options: Options;
  /** The names of those that are wanted, in the suite's order. */
  readonly workloads: readonly string[];
  /** `postgres://…`, `mysql://…` or `sqlite:PATH`. Empty where the suite has no data. */
  readonly url: string;
  /** How long to time each workload, after a warm-up of the same length. */
  readonly seconds: number;
  /** Asks only for proof that it runs and that its answers check, so sizes may shrink. */
  readonly quick: boolean;
  /** The port at which to ask for turns, where the contenders take them. `rate` does so. */
  readonly referee?: number;
  /** Set for Rex under `--profile`. Pass it to `startProcess` to have a server profiled as well. */
  readonly profile?: string;
}

/** Measures the job's workloads, and gives a figure under the name of each. It throws on a wrong answer. */
export type Run<Options = unknown> = (job: Job<Options>) => Promise<Record<string, number>>;

export interface Summary {
  readonly median: number;
  /** Half the distance from the lowest round to the highest, as a share of the median. */
  readonly spread: number;
}

/** `undefined` for what was not run. */
export type Figures = (workload: string, contender: string) => Summary | undefined;

export interface Target {
  readonly title: string;
  /** NaN if a figure that it needs was not measured. */
  readonly ratio: number;
  readonly bound: "at least" | "above" | "at most";
  readonly limit: number;
}

export interface Suite {
  readonly name: string;
  readonly title: string;
  /** A paragraph above its table. */
  readonly note?: string;
  readonly data?: Data;
  readonly workloads: readonly Workload[];
  readonly contenders: readonly Contender[];
  /** The npm packages whose versions the report names. */
  readonly packages?: readonly string[];
  /** Its contenders time everything with `rate`, so they can run side by side and take short turns. */
  readonly takesTurns?: boolean;
  /** `false` leaves it out of the chart. */
  readonly chart?: boolean;
  /** See `criteria.ts`. */
  targets(figures: Figures): Target[];
}
