/** Which migrations a run takes. */
import { ConfigError, MigrationError } from "../errors/errors.ts";
import { checkOptions, quoted, suggest } from "../errors/hints.ts";
import type { HistoryEntry } from "./history.ts";
import type { Direction, KnownMigration } from "./migration.ts";

/** How far a run of migrations goes, and how. */
export interface MigrateOptions {
  /** The migration that is to be the last one applied: its id, or just its name or its timestamp. */
  readonly to?: string;
  /** How many migrations to run. */
  readonly step?: number;
  /** Only for `down`: undoes all that the last `up` applied. */
  readonly batch?: boolean;
  /** Gives the SQL to `log`, and changes nothing. */
  readonly dryRun?: boolean;
  /** Goes on with a migration that stopped partway. */
  readonly resume?: boolean;
}

export function checkMigrateOptions(subject: string, options: MigrateOptions, extents: readonly string[]): void {
  checkOptions(subject, options, [...extents, "dryRun", "resume"]);
  const { to, step, batch, dryRun, resume } = options;
  if (step !== undefined && !(Number.isInteger(step) && step > 0)) {
    throw new ConfigError(`"step" must be a whole number, 1 or more.`);
  }
  if ([batch, dryRun, resume].some((flag) => flag !== undefined && typeof flag !== "boolean")) {
    throw new ConfigError(`"batch", "dryRun" and "resume" must be true or false.`);
  }
  if ([to !== undefined, step, batch].filter(Boolean).length > 1) {
    throw new ConfigError(`Give only one of ${extents.map(quoted).join(", ")}.`);
  }
  if (dryRun && resume) throw new ConfigError("A dry run cannot resume. Without either, Rex says what has been done.");
}

/** The id that a user means by an id, a file's name, or just the name or the timestamp in it. */
export function resolveId(given: string, known: Map<string, KnownMigration>, history: readonly HistoryEntry[]): string {
  if (typeof given !== "string") throw new ConfigError(`A migration is named by its id, not by ${quoted(given)}.`);
  const ids = [...new Set([...known.keys(), ...history.map(({ id }) => id)])];
  if (ids.includes(given)) return given;
  const typed = given.replace(/^.*[\\/]|\.m?[jt]s$/g, "");
  const namesOf = (id: string): string[] => /^(\d+)[_-](.+)$/.exec(id) ?? [id];
  const matches = ids.filter((id) => namesOf(id).includes(typed));
  if (matches.length === 1) return matches[0];
  throw new MigrationError(
    matches.length > 1
      ? `${quoted(given)} could be ${matches.join(" or ")}. Give the whole id.`
      : `There is no migration ${quoted(given)}. ${
        suggest(typed, /^\d/.test(typed) ? ids : ids.map((id) => namesOf(id).at(-1)!))
      }`,
  );
}

function toApply(
  known: Map<string, KnownMigration>,
  history: readonly HistoryEntry[],
  { to }: MigrateOptions,
): string[] {
  const ids = [...known.keys()];
  const last = to === undefined ? undefined : resolveId(to, known, history);
  if (last !== undefined && !known.has(last)) {
    throw new MigrationError(`Cannot stop at ${last}: its file is gone. Restore it, or name another.`);
  }
  const recorded = new Set(history.map(({ id }) => id));
  const pending = ids.slice(0, last === undefined ? undefined : ids.indexOf(last) + 1).filter((id) =>
    !recorded.has(id)
  );
  return [...history.filter(({ state }) => state === "applying").map(({ id }) => id), ...pending];
}

function toUndo(
  known: Map<string, KnownMigration>,
  history: readonly HistoryEntry[],
  { to, batch }: MigrateOptions,
): string[] {
  const ids = history.filter((entry) => !batch || entry.batch === history.at(-1)!.batch).map(({ id }) => id).reverse();
  const reverting = history.filter(({ state }) => state === "reverting").map(({ id }) => id);
  if (to === undefined) return [...new Set([...reverting, ...ids])];
  const kept = resolveId(to, known, history);
  if (!ids.includes(kept)) throw new MigrationError(`Cannot go down to ${kept}: it has not been applied.`);
  return [...new Set([...reverting, ...ids.slice(0, ids.indexOf(kept))])];
}

/** The ids, in order. A run that could not finish is refused before it has changed anything. */
export function select(
  direction: Direction,
  known: Map<string, KnownMigration>,
  history: readonly HistoryEntry[],
  options: MigrateOptions,
): string[] {
  const ids = (direction === "up" ? toApply : toUndo)(known, history, options).slice(0, options.step);
  for (const id of ids) {
    const verb = direction === "up" ? "resume" : "undo";
    if (!known.has(id)) {
      throw new MigrationError(`Cannot ${verb} ${id}: its file is gone. Restore it from version control.`);
    }
    if (!known.get(id)!.migration[direction]) {
      throw new MigrationError(
        `Cannot undo ${id}: it has no down(adapter). Give it one, or undo it by hand and mark it pending.`,
      );
    }
  }
  return ids;
}
