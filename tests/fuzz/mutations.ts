/** Turns valid input into input that is nearly valid. */
import * as fc from "npm:fast-check@^5.0.1";

/** In every piece of SQL that an input carries, so that a statement can be searched for it. */
export const MARK = "smuggled";

export const oneOf = fc.constantFrom;

const PIECES = [
  ...`'"\`\\;,.()[]{}*%_?$#@:/&=+-~<>! \t\n\r\0`,
  ...["--", "/*", "*/", "/*!", "$1", "$$", '""', "%00", "%zz", "\ud800", "\u2028", "é", "ſ", "😀", "0", "9", "e999"],
  ...["__proto__", "constructor", "toString"],
  ...["'", '"', "`", "\\'", "]", ")", ""].map((closer) => `${closer}; SELECT ${MARK} -- `),
];

const piece = oneOf(...PIECES);

/** Mostly a few, and sometimes enough for a slow pattern or a recursion to show. */
const repeats = oneOf(2, 2, 3, 17, 70, 300, 3000, 100_000);

const textEdit = fc.record({
  kind: oneOf("insert", "insert", "replace", "cut", "end", "repeat", "flood"),
  place: fc.nat(9999),
  length: fc.integer({ min: 1, max: 8 }),
  piece,
  repeats,
});

type TextEdit = typeof textEdit extends fc.Arbitrary<infer Edit> ? Edit : never;

function editText(text: string, { kind, place, length, piece, repeats }: TextEdit) {
  const at = place % (text.length + 1);
  const [before, span, after] = [text.slice(0, at), text.slice(at, at + length), text.slice(at + length)];
  if (kind === "end") return before;
  if (kind === "repeat") return before + span.repeat(repeats) + after;
  if (kind === "flood") return before + piece.slice(0, 2).repeat(repeats) + span + after;
  return before + (kind === "cut" ? "" : piece) + (kind === "insert" ? span : "") + after;
}

/** As it is, or with up to three edits. */
export function mutatedText(valid: fc.Arbitrary<string>): fc.Arbitrary<string> {
  return fc.tuple(valid, fc.array(textEdit, { maxLength: 3 })).map(([text, edits]) => edits.reduce(editText, text));
}

/** As JSON text, since `__proto__` is an own key only when it is parsed. */
const ODD_VALUES = [
  ...["null", "true", "false", "0", "-1", "1.5", "1e308", "2147483648", "9007199254740993", '""', '"1e999"'],
  ...["[]", "[null]", "[[]]", "{}", '{"toString":1}', '[{"toString":1}]', '{"__proto__":{"id":1}}', '{"length":1e9}'],
  ...['"0000-01-01"', '"9999-12-31T23:59:59-99:99"', '"2031-02-30"', '"99999999999999999999"'],
  ...PIECES.map((text) => JSON.stringify(text)),
];

const jsonEdit = fc.record({
  kind: oneOf("replace", "replace", "replace", "text", "text", "drop", "rename", "graft", "nest", "widen"),
  place: fc.nat(9999),
  other: fc.nat(9999),
  odd: fc.oneof(oneOf(...ODD_VALUES.slice(0, 23)), oneOf(...ODD_VALUES)),
  text: textEdit,
});

type JsonEdit = typeof jsonEdit extends fc.Arbitrary<infer Edit> ? Edit : never;
type Slot = readonly [holder: Record<string, unknown>, key: string];

function slotsIn(root: Record<string, unknown>) {
  const slots: Slot[] = [[root, "value"]];
  for (let i = 0; i < slots.length && slots.length < 200; i++) {
    const item = slots[i][0][slots[i][1]] as Record<string, unknown>;
    if (typeof item === "object" && item) slots.push(...Object.keys(item).slice(0, 30).map((key): Slot => [item, key]));
  }
  return slots;
}

function editJson(json: string, { kind, place, other, odd, text }: JsonEdit) {
  const root = { value: JSON.parse(json) };
  const slots = slotsIn(root);
  const [[holder, key], [source, sourceKey]] = [slots[place % slots.length], slots[other % slots.length]];
  const item = holder[key];
  const count = Math.min(text.repeats, 1000, Math.ceil(1e6 / json.length));
  const put = (value: unknown, name = key) => Object.defineProperty(holder, name, { value, enumerable: true });
  if (kind === "text" && typeof item === "string") put(editText(item, text));
  else if (kind === "graft") put(JSON.parse(JSON.stringify(source[sourceKey])));
  else if (kind === "widen") put(Array(count).fill(Array.isArray(item) ? item[0] : item));
  else if (kind === "nest") put(Array(count).fill(0).reduce((inner) => ({ [key]: inner }), item));
  else if ((kind === "drop" || kind === "rename") && holder !== root) {
    delete holder[key];
    if (kind === "rename") put(item, other % 2 ? text.piece : editText(key, text));
  } else put(JSON.parse(odd));
  return JSON.stringify(root.value);
}

/** The JSON text of a value, as it is or with up to three edits to its structure. */
export function mutatedJson(valid: fc.Arbitrary<unknown>): fc.Arbitrary<string> {
  return fc.tuple(valid, fc.array(jsonEdit, { maxLength: 3 }))
    .map(([value, edits]) => edits.reduce(editJson, JSON.stringify(value)));
}
