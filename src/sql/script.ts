import { type Lexicon, scan } from "./scanner.ts";

export interface ScriptStatement {
  readonly text: string;
  /** Its first words in lower case, such as `create table posts`: enough to tell what it does. */
  readonly head: string;
}

const ROUTINE = /^create (?:(?!table |view |index )\S+ )*?(?:trigger|procedure|function|event) /;
const SELF_CLOSING = /^(?:if|loop|while|repeat)$/;

/** Splits at semicolons, except inside the BEGIN … END of a trigger or a routine. Empty statements are dropped. */
export function splitScript(script: string, lexicon: Lexicon): ScriptStatement[] {
  const statements: ScriptStatement[] = [];
  let [start, end, words, depth] = [-1, 0, 0, 0];
  let [head, previous] = ["", ""];
  const finish = (): void => {
    if (start >= 0) statements.push({ text: script.slice(start, end), head });
    [start, words, depth, head] = [-1, 0, 0, ""];
  };
  for (const token of scan(script, lexicon)) {
    if (token.text === ";" && depth <= 0) {
      finish();
      continue;
    }
    if (start < 0) start = token.start;
    end = token.start + token.text.length;
    const word = token.kind === "word" ? token.text.toLowerCase() : token.text;
    if (token.kind === "word" && words++ < 8) head += `${word} `;
    if (word === "begin" && previous !== "." && ROUTINE.test(head)) depth++;
    // END closes a block only at the start of a statement, which tells it from CASE's, and from a column's name.
    else if (word === "end" && depth > 0 && (previous === ";" || previous === "begin")) depth -= 1;
    else if (previous === "end" && (SELF_CLOSING.test(word) || word === "case") && ROUTINE.test(head)) depth++;
    previous = word;
  }
  finish();
  return statements;
}

export function opensTransaction({ head }: ScriptStatement): boolean {
  return /^(?:begin (?!not )|start transaction )/.test(head);
}

export function endsTransaction({ head }: ScriptStatement): boolean {
  return /^(?:commit |abort |end (?:transaction |work )?$|rollback (?!(?:\S+ )?to ))/.test(head);
}

export function changesSchema({ head }: ScriptStatement): boolean {
  return /^(?:create|alter|drop|rename|truncate) (?!temp(?:orary)? )/.test(head);
}
