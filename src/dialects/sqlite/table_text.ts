/** A stored CREATE TABLE, to read and to edit. An edit leaves all the other text as it is, comments included. */
import { generatedName, shortHash } from "../../sql/table.ts";
import {
  bare,
  type Edit,
  edited,
  folded,
  isBracketed,
  type Item,
  itemsIn,
  normalized,
  type Piece,
  pieces,
  sameName,
  sameNames,
  type Span,
  spanOf,
  standalone,
  textOf,
  unquote,
} from "./stored_sql.ts";

type Kind = "primary" | "unique" | "check" | "foreign" | "null" | "default" | "computed" | "other";

/** A constraint of the table or of a column, or a column's default, collation or expression. */
export interface Clause extends Span {
  readonly kind: Kind;
  readonly name?: string;
  /** What follows the name. */
  readonly parts: readonly Piece[];
  /** The column in whose definition it stands. */
  readonly column?: string;
  readonly item: Item;
}

interface StoredColumn {
  readonly name: string;
  readonly type: Piece;
  readonly item: Item;
}

const KINDS = new Map<string, Kind>([
  ["primary", "primary"],
  ["unique", "unique"],
  ["check", "check"],
  ["foreign", "foreign"],
  ["references", "foreign"],
  ["null", "null"],
  ["not null", "null"],
  ["default", "default"],
  ["generated always", "computed"],
  ["as", "computed"],
  ["collate", "other"],
  ["deferrable", "other"],
  ["not deferrable", "other"],
  ["constraint", "other"],
]);

function clausesOf(item: Item, column?: string): Clause[] {
  const words = item.parts.map(({ text }) => folded(text));
  const kindAt = (at: number): Kind | undefined => KINDS.get(`${words[at]} ${words[at + 1]}`) ?? KINDS.get(words[at]);
  const starts: number[] = [];
  for (let at = column === undefined ? 0 : 1; at < words.length; at++) {
    if (!kindAt(at) || (at > 1 && /^(not|set|default|always)$/.test(words[at - 1]) && starts.length > 0)) continue;
    const open = starts.at(-1) ?? -1;
    const first = words[open] === "constraint" ? open + 2 : open;
    const goesOn = at <= first || (words[at] === "references" && words[first] === "foreign") ||
      (kindAt(first) === "foreign" && words[words[at] === "not" ? at + 1 : at] === "deferrable");
    if (!goesOn) starts.push(at);
  }
  return starts.map((start, i) => {
    const all = item.parts.slice(start, starts[i + 1]);
    const name = words[start] === "constraint" ? unquote(all[1].text) : undefined;
    const skipped = name === undefined ? 0 : 2;
    return { ...spanOf(all), kind: kindAt(start + skipped) ?? "other", name, parts: all.slice(skipped), column, item };
  });
}

/** The columns of a key, a foreign key or a UNIQUE. */
export function columnsIn({ column, parts }: Clause): string[] {
  if (column !== undefined) return [column];
  return itemsIn(parts.find(isBracketed)!).map((item) => unquote(pieces(bare(item.parts[0].text))[0].text));
}

export function findWord({ parts }: Clause, word: string): number {
  return parts.findIndex(({ text }) => folded(text) === word);
}

/** Whether this is the clause of that foreign key. */
export function declares(clause: Clause, columns: readonly string[], target: string): boolean {
  return sameNames(columnsIn(clause), columns) &&
    sameName(unquote(clause.parts[findWord(clause, "references") + 1].text), target);
}

export class TableText {
  readonly name: string;
  readonly sql: string;
  readonly columns: StoredColumn[] = [];
  readonly clauses: Clause[] = [];
  readonly strict: boolean;
  readonly hasRowid: boolean;
  readonly #body: Piece;
  readonly #items: Item[];

  constructor(name: string, sql: string) {
    this.name = name;
    this.sql = sql;
    const parts = pieces(sql);
    this.#body = parts.find(isBracketed)!;
    const options = parts.slice(parts.indexOf(this.#body) + 1).map(({ text }) => folded(text));
    this.strict = options.includes("strict");
    this.hasRowid = !options.includes("without");
    this.#items = itemsIn(this.#body);
    for (const item of this.#items) {
      const [first, ...rest] = item.parts;
      const column = /^(constraint|primary|unique|check|foreign)$/i.test(first.text) ? undefined : unquote(first.text);
      const clauses = clausesOf(item, column);
      this.clauses.push(...clauses);
      if (column === undefined) continue;
      const type = rest.filter(({ start }) => start < (clauses[0]?.start ?? Infinity));
      const span = { start: first.end, end: (type.at(-1) ?? first).end };
      this.columns.push({ name: column, type: { ...span, text: textOf(sql, type) }, item });
    }
  }

  column(name: string): StoredColumn {
    return this.columns.find((column) => sameName(column.name, name))!;
  }

  /** With `column`, only the clauses in its definition. */
  all(kind: Kind, column?: string): Clause[] {
    return this.clauses.filter((clause) =>
      clause.kind === kind && (column === undefined || sameName(clause.column ?? "", column))
    );
  }

  get countsRows(): boolean {
    return this.all("primary").some((key) => this.counterIn(key));
  }

  /** The word AUTOINCREMENT, which a key of the table has inside its brackets. */
  counterIn({ parts }: Clause): Piece | undefined {
    return parts.flatMap((part) => isBracketed(part) ? itemsIn(part)[0].parts : part)
      .find(({ text }) => folded(text) === "autoincrement");
  }

  /** The column that is another name for the rowid. */
  get rowidColumn(): string | undefined {
    const [key] = this.all("primary");
    if (!key || !this.hasRowid || findWord(key, "desc") >= 0) return undefined;
    const [name, ...others] = columnsIn(key);
    return others.length === 0 && sameName(unquote(this.column(name).type.text), "integer") ? name : undefined;
  }

  standalone(expression: string): string {
    return standalone(expression, this.name, this.columns.map(({ name }) => name));
  }

  /** Of a check or a computed column. */
  expression({ parts }: Clause): string {
    const inner = parts.find(isBracketed)!.text.slice(1, -1);
    return this.standalone(textOf(inner, pieces(inner)));
  }

  /** A check without a name is called after its condition, so that dropping another one does not rename it. */
  get checks(): Map<string, Clause> {
    const checks = new Map<string, Clause>();
    for (const clause of this.all("check")) {
      const wanted = clause.name ?? generatedName(this.name, shortHash(normalized(this.expression(clause))), "check");
      let name = wanted;
      for (let count = 2; checks.has(name); count++) name = generatedName(wanted, `${count}`);
      checks.set(name, clause);
    }
    return checks;
  }

  /** The statement that makes the same table under another name. */
  createAs(quotedName: string): string {
    const expressions = [...this.all("check"), ...this.all("computed")].map(({ parts }) => parts.find(isBracketed)!);
    return edited(this.sql, [
      { start: 0, end: this.#body.start, text: `CREATE TABLE ${quotedName} ` },
      ...expressions.map((piece) => ({ ...piece, text: this.standalone(piece.text) })),
    ]);
  }

  edit(...edits: Edit[]): TableText {
    return new TableText(this.name, edited(this.sql, edits));
  }

  without(clauses: readonly Clause[]): TableText {
    const emptied = new Set(clauses.filter(({ column }) => column === undefined).map(({ item }) => item));
    for (const clause of this.clauses) if (!clauses.includes(clause)) emptied.delete(clause.item);
    return this.edit(
      ...[...emptied].map(({ start }) => ({ start: start - 1, end: start })),
      ...clauses.map(({ start, end, item }) => {
        const before = this.sql.slice(item.start, start);
        // A line break may be what ends a comment.
        const kept = before.includes("--") ? before.replace(/ +$/, "") : before.trimEnd();
        return { start: item.start + kept.length, end, text: this.#gapAt(end) };
      }),
    );
  }

  withType(column: string, type: string): TableText {
    const { start, end } = this.column(column).type;
    return this.edit({ start, end, text: ` ${type}${this.#gapAt(end)}` });
  }

  /** What keeps new text from running into the word at this position. */
  #gapAt(position: number): string {
    return /[\s,)]/.test(this.sql[position]) ? "" : " ";
  }

  /** Replaces a column's clauses of one kind. */
  withClause(column: string, kind: Kind, text: string | undefined): TableText {
    const rest = this.without(this.all(kind, column));
    const { end } = spanOf(rest.column(column).item.parts);
    return text === undefined ? rest : rest.edit({ start: end, end, text: ` ${text}` });
  }

  withColumn(definition: string): TableText {
    return this.#after(this.columns.at(-1)!.item, definition);
  }

  withConstraint(definition: string): TableText {
    return this.#after(this.#items.at(-1)!, definition);
  }

  #after(item: Item, definition: string): TableText {
    const { end } = spanOf(item.parts);
    // A comment stays with what it follows.
    const at = this.sql.slice(end, item.end).trim() === "" ? end : item.end;
    return this.edit({ start: at, end: at, text: `,\n  ${definition}` });
  }
}
