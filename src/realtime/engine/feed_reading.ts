/** What one page of the log means for one selection. It is worked out in two steps, with the database asked between. */
import type { Field } from "../../model/fields.ts";
import type { Instance } from "../../query/instances/row_state.ts";
import type { FeedChange } from "./contract.ts";
import { changesFor, feedChange, idOf } from "./feed_changes.ts";
import type { KnownRows } from "./known_rows.ts";
import type { LoggedChange } from "./logged_change.ts";
import { type ExactColumns, matches, sameIn } from "./predicate.ts";
import { answerTo, orAsk, type Question } from "./questions.ts";
import type { Selection } from "./selection.ts";
import { isHit, type Tables } from "./watch_index.ts";

/** `undefined` is "as it was". */
type Seen = boolean | Question | undefined;

function lacksAny(fields: readonly Field[], row: Instance | undefined): boolean {
  return row !== undefined && fields.some(({ property }) => row[property] === undefined);
}

export class FeedReading {
  readonly questions: Question[] = [];
  /** How many changes of other tables may show or hide rows. */
  disturbances = 0;
  /** Set by `changes`: a row came, went or moved, and the readers hear nothing of it. */
  hasUnseen = false;
  readonly #steps: { change: LoggedChange; was: Seen; is: Seen; isBlind: boolean }[] = [];

  /** With `known`, what the readers were told decides whether a row was visible. */
  constructor(readonly selection: Selection, readonly exact: ExactColumns, readonly known?: KnownRows) {}

  /** Takes a change of the selection's own table, if it may matter. */
  add(change: LoggedChange): void {
    if (change.isSweeping) return void this.#steps.push({ change, was: false, is: false, isBlind: false });
    const { model, tested, isVolatile, own: { condition } } = this.selection;
    const rows = change.rows(model);
    const before = rows[0], after = rows[1];
    const was = matches(condition, before, this.exact), is = matches(condition, after, this.exact);
    if (was === false && is === false) return;
    // A value that was too large to log would be taken for NULL.
    if (lacksAny(tested, before) || lacksAny(tested, after)) {
      return void this.#steps.push({ change, was: false, is: false, isBlind: true });
    }
    const isCalm = !isVolatile && this.disturbances === 0 && !this.known?.isOwing;
    const stays = isCalm && before && after && sameIn(tested, before, after) && sameIn(model.key, before, after);
    this.#steps.push({
      change,
      was: this.known?.isComplete ? undefined : orAsk(was, this.selection, before!, this.questions),
      is: stays ? undefined : orAsk(is, this.selection, after!, this.questions),
      isBlind: false,
    });
  }

  get isEmpty(): boolean {
    return this.#steps.length === 0 && this.disturbances === 0;
  }

  /** Whether `changes` gives the same for both, and changes neither. */
  isLike(other: FeedReading): boolean {
    const [own, theirs] = [this.#steps, other.#steps];
    return !this.known && !other.known && own.length === theirs.length &&
      this.selection.model === other.selection.model && this.selection.root.view === other.selection.root.view &&
      own.every(({ change, was, is, isBlind }, i) =>
        change === theirs[i].change && was === theirs[i].was && is === theirs[i].is && isBlind === theirs[i].isBlind
      );
  }

  /** Throws if the database could not answer for this selection, or a row cannot be encoded. */
  changes(flag: string): FeedChange[] {
    const { selection, known } = this;
    return this.#steps.flatMap(({ change, was: old, is: now, isBlind }) => {
      if (isBlind) return feedChange(selection, "reset", change.log.cursorOf(change.entry.position) + flag);
      if (change.isSweeping) known?.clear();
      const [oldId, newId] = known && !change.isSweeping
        ? change.rows(selection.model).map((row) => row && idOf(selection, row))
        : [];
      const was = answerTo(old ?? known!.has(oldId));
      const is = answerTo(now ?? was);
      this.hasUnseen ||= !was && !is && now !== undefined;
      known?.moved(oldId, newId, is);
      return changesFor(selection, change, was, is, flag);
    });
  }

  /** Whether some change in it has left the readers' rows unknown. */
  get isBlurred(): boolean {
    return this.#steps.some(({ change, isBlind }) => isBlind || change.isSweeping);
  }
}

/** For a reader whose rows are not known. Undefined if another table has changed what it could see at the time. */
export function readAlone(
  selection: Selection,
  changes: readonly LoggedChange[],
  tables: Tables,
): FeedReading | undefined {
  const reading = new FeedReading(selection, tables.exactColumns(selection.model));
  const watches = [selection.own, ...selection.others()];
  for (const change of changes) {
    for (const watch of watches.filter(({ table }) => tables.loggedName(table) === change.entry.table)) {
      if (!isHit(watch, change, tables)) continue;
      if (watch !== selection.own) return undefined;
      reading.add(change);
    }
  }
  return reading;
}
