/** Answers a query from a user's view of the rows, in memory. It shares no code with Rex. */
import type { Selection, Wire } from "./queries.ts";
import { mayName, viewOf } from "./rules.ts";
import {
  type Name,
  plural,
  related,
  type Row,
  sameKey,
  SERVED,
  SHAPES,
  type User,
  type Value,
  type World,
} from "./shape.ts";

/** As in SQL, null is neither true nor false. */
type Truth = boolean | null;

const all = (truths: Truth[]): Truth => truths.includes(false) ? false : truths.includes(null) ? null : true;
const opposite = (truth: Truth): Truth => truth === null ? null : !truth;

/** NULL sorts above every value. */
function compare(a: Value, b: Value): number {
  return a === b ? 0 : a === null ? 1 : b === null ? -1 : a < b ? -1 : 1;
}

function passes(value: Value, test: string, operand: Value & Value[]): Truth {
  if (test === "isNull") return (value === null) === operand;
  if (value === null) return null;
  if (test === "in" || test === "notIn") return operand.includes(value) === (test === "in");
  if (test === "contains") return String(value).includes(String(operand));
  if (test === "startsWith") return String(value).startsWith(String(operand));
  const order = compare(value, operand);
  return { eq: order === 0, ne: order !== 0, gt: order > 0, gte: order >= 0, lt: order < 0, lte: order <= 0 }[test]!;
}

function measure(kind: string, cells: Value[]): Value {
  const values = cells.filter((value) => value !== null).sort(compare);
  const sum = values.reduce<number>((total, value) => total + Number(value), 0);
  if (kind === "sum") return sum;
  return values.length === 0 ? null : kind === "avg" ? sum / values.length : values.at(kind === "min" ? 0 : -1)!;
}

function compareGroups(a: Row[], b: Row[], term: Wire): number {
  const [[kind, rest]] = Object.entries(term);
  const [[column, direction]] = Object.entries(kind === "count" ? term : rest);
  const [x, y] = [a, b].map((rows) => kind === "count" ? rows.length : measure(kind, rows.map((row) => row[column])));
  return compare(x, y) * (direction === "ASC" ? 1 : -1);
}

function page<T>(items: T[], { offset = 0, limit = 100 }: Wire): T[] {
  return items.slice(offset, offset + limit);
}

/** The fields that are asked for, with fragments opened and those of one response key merged. */
export function fieldsOf(selections: Selection[] = []): Selection[] {
  const open = (selections: Selection[]): Selection[] =>
    selections.filter(({ directive }) => !directive || directive.value === (directive.name === "include"))
      .flatMap((selection) => selection.field ? [selection] : open(selection.select!));
  return [...Map.groupBy(open(selections), ({ alias, field }) => alias ?? field).values()]
    .map((same) => ({ ...same[0], select: same.flatMap(({ select = [] }) => select) }));
}

function object(selections: Selection[] | undefined, value: (field: string, selection: Selection) => unknown): Wire {
  return Object.fromEntries(fieldsOf(selections).map((one) => [one.alias ?? one.field, value(one.field!, one)]));
}

export class Oracle {
  readonly #view: World;
  /** The answer has a null for what the user may not read. */
  withheld = false;
  /** One of those is more than a column, and may take its parents with it. */
  refused = false;

  constructor(world: World, readonly user: User) {
    this.#view = viewOf(world, user);
  }

  answer(operation: Selection[]): Wire {
    return object(operation, (field, selection) => {
      const name = modelOf(field);
      const { args = {}, select } = selection;
      if (isRefused(this.user, name, selection)) return this.#withhold();
      const rows = this.find(name, args);
      if (field.startsWith("get")) return this.#row(name, rows.find((row) => sameKey(name, row, args)), select);
      if (field.startsWith("list")) return page(rows, args).map((row) => this.#row(name, row, select));
      return field.startsWith("aggregate") ? this.#totals(rows, select) : this.#connection(name, rows, selection);
    });
  }

  find(name: Name, { where = {}, orderBy = [] }: Wire, among = this.#view[name]): Row[] {
    // The key breaks ties, in the direction of the last term.
    const direction = JSON.stringify(orderBy.at(-1))?.includes("DESC") ? "DESC" : "ASC";
    const terms: Wire[] = [...orderBy, ...SHAPES[name].key.map((column) => ({ [column]: direction }))];
    return among.filter((row) => this.#matches(name, row, where))
      .sort((a, b) => terms.reduce<number>((order, term) => order || this.#order(name, a, b, term), 0));
  }

  #withhold(refused = true): null {
    this.refused ||= refused;
    this.withheld = true;
    return null;
  }

  #matches(name: Name, row: Row, where: Wire): Truth {
    return all(
      Object.entries(where).flatMap(([member, given]): Truth | Truth[] => {
        const each = () => (given as Wire[]).map((part) => this.#matches(name, row, part));
        if (member === "not") return opposite(this.#matches(name, row, given));
        if (member === "and") return each();
        if (member === "or") return opposite(all(each().map(opposite)));
        const relation = SHAPES[name].relations[member];
        if (!relation) return Object.keys(given).map((test) => passes(row[member], test, given[test]));
        const others = related(this.#view, name, row, member);
        return Object.entries<Wire>(relation.many ? given : { some: given }).map(([quantifier, inner]) => {
          const count = others.filter((other) => this.#matches(relation.target, other, inner)).length;
          return quantifier === "some" ? count > 0 : count === (quantifier === "every" ? others.length : 0);
        });
      }),
    );
  }

  #order(name: Name, a: Row | undefined, b: Row | undefined, term: Wire): number {
    const [[member, rest]] = Object.entries(term);
    if (typeof rest === "string") return compare(a?.[member] ?? null, b?.[member] ?? null) * (rest === "ASC" ? 1 : -1);
    const [x, y] = [a, b].map((row) => row && related(this.#view, name, row, member)[0]);
    return this.#order(SHAPES[name].relations[member].target, x, y, rest);
  }

  #row(name: Name, row: Row | undefined, selections?: Selection[]): Wire | null {
    if (!row) return null;
    return object(selections, (field, selection) => {
      const { args = {}, select } = selection;
      const relation = SHAPES[name].relations[field];
      if (!mayName(this.user, name, field)) return this.#withhold(relation?.many ?? false);
      if (!relation) return row[field];
      const { target, many } = relation;
      if (isRefused(this.user, target, selection)) return this.#withhold();
      const others = this.find(target, args, related(this.#view, name, row, field));
      return many
        ? page(others, args).map((other) => this.#row(target, other, select))
        : this.#row(target, others[0], select);
    });
  }

  #connection(name: Name, rows: Row[], { args = {}, select, cursors = [] }: Selection): Wire {
    const places = [...rows.keys()].filter((place) =>
      (!args.after || place > cursors.indexOf(args.after)) && (!args.before || place < cursors.indexOf(args.before))
    );
    const kept = args.first ? places.slice(0, args.first) : places.slice(-args.last);
    const more = kept.length < places.length;
    const info: Wire = {
      hasNextPage: args.first ? more : "before" in args,
      hasPreviousPage: args.first ? "after" in args : more,
      startCursor: cursors[kept[0]] ?? null,
      endCursor: cursors[kept.at(-1)!] ?? null,
    };
    return object(select, (part, { select }) => {
      if (part === "totalCount") return rows.length;
      if (part === "pageInfo") return object(select, (field) => info[field]);
      return kept.map((place) =>
        part === "nodes"
          ? this.#row(name, rows[place], select)
          : object(select, (field, { select }) =>
            field === "cursor" ? cursors[place] : this.#row(name, rows[place], select))
      );
    });
  }

  #totals(rows: Row[], selections?: Selection[]): Wire {
    return object(selections, (part, { args = {}, select }) => {
      if (part === "count") return rows.length;
      if (part === "key") return object(select, (column) => rows[0][column]);
      if (part !== "groups") return object(select, (column) => measure(part, rows.map((row) => row[column])));
      const by: string[] = args.by;
      const groups = [...Map.groupBy(rows, (row) => JSON.stringify(by.map((column) => row[column]))).values()]
        .sort(([a], [b]) => by.reduce((order, column) => order || compare(a[column], b[column]), 0));
      for (const term of args.orderBy ?? []) groups.sort((a, b) => compareGroups(a, b, term));
      return page(groups, args).map((group) => this.#totals(group, select));
    });
  }
}

export function modelOf(rootField: string): Name {
  return SERVED.find((name) => new RegExp(`${name}|${plural(name)}`, "i").test(rootField))!;
}

function namesForbidden(user: User, name: Name, given: unknown): boolean {
  return typeof given === "object" &&
    Object.entries(given!).some(([member, rest]) =>
      !mayName(user, name, member) || namesForbidden(user, SHAPES[name].relations[member]?.target ?? name, rest)
    );
}

/** A field is refused as a whole if it filters, sorts, groups or adds up by what its user may not read. */
function isRefused(user: User, name: Name, { field, args = {}, select }: Selection): boolean {
  const inTotals = ({ field, args, select }: Selection): boolean =>
    [field, ...args?.by ?? []].some((column) => !mayName(user, name, column)) || fieldsOf(select).some(inTotals);
  // A connection that is only counted is never sorted.
  const onlyCounted = field!.endsWith("Connection") && fieldsOf(select).every(({ field }) => field === "totalCount");
  return namesForbidden(user, name, onlyCounted ? args.where : args) ||
    (field!.startsWith("aggregate") && fieldsOf(select).some(inTotals));
}

/** Whether a selection names anything that its user may not, even where there is no row for it. */
export function pries(user: User, name: Name, selection: Selection): boolean {
  return isRefused(user, name, selection) ||
    fieldsOf(selection.select).some((inner) =>
      !mayName(user, name, inner.field!) || pries(user, SHAPES[name].relations[inner.field!]?.target ?? name, inner)
    );
}
