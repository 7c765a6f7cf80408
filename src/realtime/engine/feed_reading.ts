/** What one page of the log means for one selection. It is worked out in two steps, with the database asked between. */
import type { Instance } from "../../query/row_state.ts";
import type { FeedChange } from "./contract.ts";
import { changesFor, feedChange, idOf, type Question } from "./feed_changes.ts";
import type { KnownRows } from "./known_rows.ts";
import type { LoggedChange } from "./logged_change.ts";
import { type ExactColumns, matches, MAYBE, sameIn } from "./predicate.ts";
import type { Selection } from "./selection.ts";
import { isHit, type Tables } from "./watch_index.ts";

/** `undefined` is "as it was". */
type Seen = boolean | Question | undefined;

export class FeedReading {
  readonly questions: Question[] = [];
  /** How many changes of other tables may show or hide rows. */
  disturbances = 0;
  /** Set by `changes`: a row came, went or moved, and the readers hear nothing of it. */
  hasUnseen = false;
  readonly #steps: { change: LoggedChange; was: Seen; is: Seen; isBlind?: boolean }[] = [];

  /** With `known`, what the readers were told decides whether a row was visible. */
  constructor(readonly selection: Selection, readonly exact: ExactColumns, readonly known?: KnownRows) {}

  /** Takes a change of the selection's own table. */
  add(change: LoggedChange): void {
    if (change.isSweeping) return void this.#steps.push({ change, was: false, is: false });
    const { model, tested, isVolatile } = this.selection;
    const [before, after] = change.rows(model);
    // A value that was too large to log would be taken for NULL.
    const isBlind = [before, after].some((row) => row && tested.some(({ property }) => row[property] === undefined));
    if (isBlind) return void this.#steps.push({ change, was: false, is: false, isBlind });
    const isCalm = !isVolatile && this.disturbances === 0 && !this.known?.isOwing;
    const stays = isCalm && before && after && sameIn([...tested, ...model.key], before, after);
    this.#steps.push({
      change,
      was: this.known?.isComplete ? undefined : this.#seen(before),
      is: stays ? undefined : this.#seen(after),
    });
  }

  /** Throws if the database could not answer for this selection, or a row cannot be encoded. */
  changes(flag: string): FeedChange[] {
    const { selection, known } = this;
    const settled = (seen: Seen): boolean | undefined => {
      if (typeof seen !== "object") return seen;
      if (seen.answer === undefined) throw seen.error;
      return seen.answer;
    };
    return this.#steps.flatMap(({ change, was: old, is: now, isBlind }) => {
      if (isBlind) return feedChange(selection, "reset", change.log.cursorOf(change.entry.position) + flag);
      if (change.isSweeping) known?.clear();
      const [oldId, newId] = known && !change.isSweeping
        ? change.rows(selection.model).map((row) => row && idOf(selection, row))
        : [];
      const was = settled(old) ?? known!.has(oldId);
      const is = settled(now) ?? was;
      this.hasUnseen ||= !was && !is && now !== undefined;
      known?.moved(oldId, newId, is);
      return changesFor(selection, change, was, is, flag);
    });
  }

  /** Whether some change in it has left the readers' rows unknown. */
  get isBlurred(): boolean {
    return this.#steps.some(({ change, isBlind }) => isBlind || change.isSweeping);
  }

  #seen(row: Instance | undefined): boolean | Question {
    const seen = matches(this.selection.own.condition, row, this.exact);
    if (seen !== MAYBE) return seen;
    const question = { selection: this.selection, row: row! };
    this.questions.push(question);
    return question;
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
