/** Random filters and orders in their wire form, and random selections as a plain tree. */
import { anyId, anyValue } from "./data.ts";
import type { Dice } from "./dice.ts";
import { mayName } from "./rules.ts";
import { type Name, plural, SERVED, servedColumns, SHAPES, type User } from "./shape.ts";

// A filter's shape depends on the model that it is for.
// deno-lint-ignore no-explicit-any
export type Wire = Record<string, any>;

export interface Selection {
  /** A selection with no field is a fragment. */
  field?: string;
  alias?: string;
  args?: Wire;
  select?: Selection[];
  directive?: { name: "skip" | "include"; value: boolean };
  /** Written with variables, or as a named fragment. */
  indirect?: boolean;
  /** A connection continues from the row at this place, counted round. */
  from?: number;
  /** The cursors of all of a connection's rows, which only the server can make. */
  cursors?: string[];
}

const NUMERIC = ["score", "salary", "budget"];
const TEXT = ["name", "note"];

export class Queries {
  #aliases = 0;

  /** A query that is `prying` may name what its user may not. */
  constructor(readonly dice: Dice, readonly user: User, readonly prying = dice.chance(20)) {}

  where(name: Name, depth = 3): Wire {
    const { dice } = this;
    const kind = depth > 0 ? dice.below(10) : 0;
    if (kind < 3) return Object.assign({}, ...dice.several(1, dice.chance(20) ? 2 : 1, () => this.#test(name)));
    if (kind === 3) return { not: this.where(name, depth - 1) };
    if (kind < 6) return { [dice.pick(["or", "or", "and"])]: dice.several(1, 3, () => this.where(name, depth - 1)) };
    const relation = dice.pick(this.#relations(name));
    const { target, many } = SHAPES[name].relations[relation];
    const inner = dice.chance(20) ? {} : this.where(target, depth - 1);
    return { [relation]: many ? { [dice.pick(["some", "every", "none"])]: inner } : inner };
  }

  orderBy(name: Name): Wire[] {
    const term = (name: Name, depth: number): Wire => {
      const relation = this.dice.pick(this.#relations(name).filter((item) => !SHAPES[name].relations[item].many));
      return relation && depth > 0 && this.dice.chance(50)
        ? { [relation]: term(SHAPES[name].relations[relation].target, depth - 1) }
        : { [this.dice.pick(this.#columns(name))]: this.dice.pick(["ASC", "DESC"]) };
    };
    return this.dice.several(1, 2, () => term(name, 2));
  }

  listArguments(name: Name): Wire {
    return { ...this.#narrowing(name), ...this.#page() };
  }

  operation(): Selection[] {
    return this.#selections(1, 2, () => this.#root(this.dice.pick(SERVED)));
  }

  rowSelections(name: Name, depth: number): Selection[] {
    return [{ field: SHAPES[name].key[0] }, ...this.#selections(1, 3, () => this.#member(name, depth))];
  }

  #nameable(name: Name, members: string[]): string[] {
    return members.filter((member) => this.prying || mayName(this.user, name, member));
  }

  #columns(name: Name): string[] {
    return this.#nameable(name, servedColumns(name));
  }

  #relations(name: Name): string[] {
    return this.#nameable(name, Object.keys(SHAPES[name].relations));
  }

  #test(name: Name): Wire {
    const { dice } = this;
    const column = dice.pick(this.#columns(name));
    const value = (): unknown => anyValue(dice, name, column) ?? value();
    const test = dice.pick([
      ...["eq", "ne", "ne", "isNull"],
      ...column === "open" ? [] : ["in", "notIn"],
      ...column === "open" || column === "role" ? [] : ["gt", "gte", "lt", "lte"],
      ...TEXT.includes(column) ? ["contains", "startsWith"] : [],
    ]);
    const operand = test === "isNull"
      ? dice.chance(30)
      : /^(in|notIn)$/.test(test)
      ? dice.several(1, 3, value)
      : value();
    return { [column]: { [test]: operand } };
  }

  #narrowing(name: Name): Wire {
    return {
      ...this.dice.maybe(55, () => ({ where: this.where(name) })),
      ...this.dice.maybe(55, () => ({ orderBy: this.orderBy(name) })),
    };
  }

  #page(): Wire {
    const { dice } = this;
    return {
      ...dice.maybe(40, () => ({ limit: 1 + dice.below(4) })),
      ...dice.maybe(20, () => ({ offset: dice.below(3) })),
    };
  }

  /** Some come twice, to be merged, and some are in fragments or under directives. */
  #selections(least: number, most: number, make: () => () => Selection): Selection[] {
    const { dice } = this;
    const dress = (selection: Selection): Selection => {
      const directive = { name: dice.pick(["skip", "include"] as const), value: dice.chance(50) };
      const dressed = { ...selection, indirect: dice.chance(40), ...dice.maybe(12, () => ({ directive })) };
      return dice.chance(20) ? dress({ select: [dressed] }) : dressed;
    };
    return dice.several(least, most, make).flatMap((again) => dice.chance(15) ? [again(), again()] : [again()]).map(
      dress,
    );
  }

  /** Gives the same field and arguments each time, with other selections. */
  #field(field: string, args?: Wire, select?: () => Selection[], more?: Selection): () => Selection {
    const alias = Object.keys(args ?? {}).length > 0 || more || this.dice.chance(20)
      ? `a${this.#aliases++}`
      : undefined;
    return () => ({ field, alias, args, select: select?.(), ...more });
  }

  #member(name: Name, depth: number): () => Selection {
    const { dice } = this;
    if (depth === 0 || dice.chance(40)) return this.#field(dice.pick(servedColumns(name)));
    const relation = dice.pick(this.#relations(name));
    const { target, many } = SHAPES[name].relations[relation];
    return this.#field(relation, many ? this.listArguments(target) : {}, () => this.rowSelections(target, depth - 1));
  }

  #root(name: Name): () => Selection {
    const { dice } = this;
    const rows = () => this.rowSelections(name, 3);
    switch (dice.pick(["get", "list", "list", "connection", "connection", "aggregate"])) {
      case "get": {
        const key = SHAPES[name].key.map((column) => [column, anyValue(dice, name, column) ?? anyId(dice, name)]);
        return this.#field(`get${name}`, Object.fromEntries(key), rows);
      }
      case "list":
        return this.#field(`list${plural(name)}`, this.listArguments(name), rows);
      case "connection": {
        const args = { ...this.#narrowing(name), [dice.pick(["first", "last"])]: 1 + dice.below(5) };
        const from = dice.maybe(65, () => ({ from: dice.below(30) }));
        return this.#field(`${plural(name).toLowerCase()}Connection`, args, () => this.#connection(name), from);
      }
      default: {
        const args = dice.maybe(60, () => ({ where: this.where(name) }));
        const groups = () => this.#selections(0, 1, () => this.#groups(name));
        return this.#field(`aggregate${plural(name)}`, args, () => [...this.#totals(name), ...groups()]);
      }
    }
  }

  #leaves(names: string[], most = 2): Selection[] {
    return this.#selections(1, most, () => this.#field(this.dice.pick(names)));
  }

  #connection(name: Name): Selection[] {
    const rows = () => this.rowSelections(name, 2);
    const parts: Record<string, (() => Selection[]) | undefined> = {
      totalCount: undefined,
      nodes: rows,
      edges: () => [{ field: "cursor" }, ...this.#selections(1, 1, () => this.#field("node", {}, rows))],
      pageInfo: () => this.#leaves(["hasNextPage", "hasPreviousPage", "startCursor", "endCursor"], 4),
    };
    return this.#selections(2, 4, () => {
      const part = this.dice.pick(Object.keys(parts));
      return this.#field(part, {}, parts[part]);
    });
  }

  #totals(name: Name): Selection[] {
    const among = (columns: string[]) => this.#columns(name).filter((column) => columns.includes(column));
    const total = () => {
      const measure = this.dice.pick(["sum", "avg", "min", "max"]);
      return this.#field(measure, {}, () => this.#leaves(among(/^m/.test(measure) ? [...NUMERIC, ...TEXT] : NUMERIC)));
    };
    return [{ field: "count" }, ...among(NUMERIC).length > 0 ? this.#selections(0, 2, total) : []];
  }

  #groups(name: Name): () => Selection {
    const by = [...new Set(this.dice.several(1, 2, () => this.dice.pick(this.#columns(name))))];
    const way = this.dice.pick(["ASC", "DESC"]);
    const terms = [{ count: way }, { key: { [by.at(-1)!]: way } }, { max: { [this.dice.pick(by)]: way } }];
    if (name !== "Membership") terms.push({ max: { score: way } });
    return this.#field(
      "groups",
      { by, ...this.dice.maybe(50, () => ({ orderBy: [this.dice.pick(terms)] })), ...this.#page() },
      () => [{ field: "key", select: this.#leaves(by) }, ...this.#totals(name)],
    );
  }
}
