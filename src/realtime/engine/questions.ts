/** Whether a reader sees a logged row. What cannot be decided in memory is a question for the database. */
import { breathe } from "../../changes/log.ts";
import type { Adapter } from "../../database/adapter.ts";
import { isBlameless } from "../../database/outages.ts";
import { testAll } from "../../query/access/matching.ts";
import type { Instance } from "../../query/instances/row_state.ts";
import type { Expr } from "../../sql/tree.ts";
import { MAYBE } from "./predicate.ts";

/** How many answers one statement asks for. */
const BATCH = 100;

export interface Asker {
  /** Holds if it sees a row with these values. */
  testOf(row: Instance): Expr;
}

/** `askDatabase` fills in the answer or the error. */
export interface Question {
  readonly asker: Asker;
  readonly row: Instance;
  answer?: boolean;
  error?: unknown;
}

/** What `matches` has decided, or else a question, which is added to the list. */
export function orAsk(
  decided: boolean | typeof MAYBE,
  asker: Asker,
  row: Instance,
  questions: Question[],
): boolean | Question {
  if (decided !== MAYBE) return decided;
  const question = { asker, row };
  questions.push(question);
  return question;
}

/** Throws if the database could not answer. */
export function answerTo(seen: boolean | Question): boolean {
  if (typeof seen === "boolean") return seen;
  if (seen.answer === undefined) throw seen.error;
  return seen.answer;
}

/** Many askers share each statement. Throws only in an outage. */
export function askDatabase(adapter: Adapter, questions: readonly Question[]): Promise<void> {
  // An asker that has failed is asked no more: each try may take a whole time-out, for which everyone waits.
  const failures = new Map<Asker, unknown>();
  const ask = async (all: readonly Question[], size: number): Promise<void> => {
    for (let i = 0; i < all.length; i += size) {
      const batch = all.slice(i, i + size);
      for (const question of batch) question.error = failures.get(question.asker);
      const some = batch.filter(({ asker }) => !failures.has(asker));
      if (some.length === 0) continue;
      if (i > 0) await breathe();
      try {
        const answers = await testAll(adapter, some.map(({ asker, row }) => asker.testOf(row)));
        answers.forEach((answer, n) => some[n].answer = answer);
      } catch (error) {
        if (isBlameless(error)) throw error;
        if (some.length === 1) failures.set(some[0].asker, some[0].error = error);
        else await ask(some, Math.ceil(some.length / 10));
      }
    }
  };
  return ask(questions, BATCH);
}
