import { type Lexicon, scan } from "./scanner.ts";

export interface ScriptStatement {
  readonly text: string;
  /** Its first words in lower case, such as `create table posts`: enough to tell what it does. */
  readonly head: string;
  readonly placeholders: number;
}

/** The head is matched again for each BEGIN, so its length is bounded. */
const LONGEST_WORD = 64;
const ROUTINE = /^create (?:(?!table |view |index )\S+ )*?(?:trigger|procedure|function|event) /;
const RULE = /^create (?:or replace )?rule /;
const SELF_CLOSING = /^(?:if|case|loop|while|repeat)$/;

/** Splits at semicolons, except inside the BEGIN … END of a trigger or a routine, and the brackets of a rule. */
export function splitScript(script: string, lexicon: Lexicon): ScriptStatement[] {
  const statements: ScriptStatement[] = [];
  let [start, end, words, depth, placeholders] = [-1, 0, 0, 0, 0];
  let [head, previous, closed] = ["", "", false];
  const finish = (): void => {
    if (start >= 0) statements.push({ text: script.slice(start, end), head, placeholders });
    [start, words, depth, placeholders, head, closed] = [-1, 0, 0, 0, "", false];
  };
  for (const token of scan(script, lexicon)) {
    if (token.text === ";" && depth <= 0) {
      finish();
      continue;
    }
    if (start < 0) start = token.start;
    end = token.start + token.text.length;
    const word = token.kind === "word" ? token.text.toLowerCase() : token.text;
    if (token.kind === "word" && words++ < 8) head += `${word.slice(0, LONGEST_WORD)} `;
    if (token.kind === "parameter") placeholders++;
    // Only a rule's brackets can hold statements. Any other that is left open must not hide the next one.
    if ((word === "(" || word === ")") && RULE.test(head)) depth += word === "(" ? 1 : -1;
    // END IF and its kin close something that was never counted as open.
    if ((word === "begin" && previous !== "." && ROUTINE.test(head)) || (closed && SELF_CLOSING.test(word))) depth++;
    // END closes a block only at the start of a statement, which tells it from CASE's, and from a column's name.
    closed = word === "end" && depth > 0 && (previous === ";" || previous === "begin");
    if (closed) depth--;
    previous = word;
  }
  finish();
  return statements;
}

export function opensTransaction({ head }: ScriptStatement): boolean {
  return /^(?:begin (?!not )|start transaction )/.test(head);
}

export function endsTransaction({ head }: ScriptStatement): boolean {
  if (/^(?:commit|rollback) prepared /.test(head)) return false;
  return /^(?:commit |abort |prepare transaction $|end (?:transaction |work )?$|rollback (?!(?:\S+ )?to ))/.test(head);
}

export function changesSchema({ head }: ScriptStatement): boolean {
  return /^(?:create|alter|drop|rename|truncate) (?!temp(?:orary)? )/.test(head);
}
