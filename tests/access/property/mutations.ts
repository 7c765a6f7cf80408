/** Random mutations. They lean towards what their user may do, or nearly all would be refused at the first step. */
import { anyValue } from "./data.ts";
import type { Dice } from "./dice.ts";
import { Queries, type Wire } from "./queries.ts";
import { type Action, canSee, may, mayName, mayWriteColumn, viewOf } from "./rules.ts";
import { isRequired, keyOf, type Name, plural, SERVED, servedColumns, SHAPES, type User, type World } from "./shape.ts";

export interface Mutation {
  readonly name: Name;
  readonly field: string;
  readonly args: Wire;
}

/** The key of an unreadable row that the mutation points at, unless the rows that it addresses show that key anyway. */
export function unreadableKey({ name, args: { where, ...args } }: Mutation, world: World, user: User) {
  const view = viewOf(world, user);
  const [pointed, shown] = [args, [where, view[name], view.Membership]].map((part) => JSON.stringify(part));
  return SERVED.flatMap((name) => world[name].filter((row) => !canSee(world, user, name, row)))
    .map(({ id }) => String(id)).find((id) => pointed.includes(id) && !shown.includes(id));
}

export class Mutations {
  constructor(readonly dice: Dice, readonly world: World, readonly user: User) {}

  any(): Mutation {
    const { dice } = this;
    const name = dice.pick([...SERVED, "Doc", "Doc"] as const);
    // A write refuses an empty filter.
    const where = (filter = new Queries(dice, this.user).where(name, 1)): Wire =>
      JSON.stringify(filter).includes("{}") ? where() : filter;
    const on = name === "Membership" ? ["teamId", "personId"] : ["personId"];
    const update = () => [`update${name}`, { ...this.#key(name, "update"), input: this.#changes(name, 2) }] as const;
    const create = () => [`create${name}`, { input: this.#newRow(name, 2) }] as const;
    const upsert = () =>
      [`upsert${name}`, { input: { ...this.#newRow(name, 0), ...this.#cells(name, on) }, on }] as const;
    const [field, args] = dice.pick<() => readonly [string, Wire]>([
      ...[update, update, update, update],
      ...["Team", "Person"].includes(name) ? [] : [create, create],
      ...["Membership", "Profile"].includes(name) ? [upsert, upsert, upsert] : [],
      () => [`create${plural(name)}`, { inputs: dice.several(1, 2, () => this.#newRow(name, 1)) }],
      () => [`update${plural(name)}`, { where: where(), input: this.#changes(name, 0) }],
      () => [`delete${name}`, this.#key(name, "delete")],
      () => [`delete${plural(name)}`, { where: where() }],
    ])();
    return { name, field, args };
  }

  #key(name: Name, action: Action): Wire {
    const { dice, world, user } = this;
    const seen = world[name].filter((row) => canSee(world, user, name, row));
    const allowed = seen.filter((row) => may(action, world, user, name, row));
    const unseen = world[name].filter((row) => !seen.includes(row));
    return keyOf(name, dice.pick(dice.pick([allowed, allowed, allowed, seen, unseen])) ?? dice.pick(world[name]));
  }

  #cells(name: Name, columns: string[]): Wire {
    return Object.fromEntries(columns.map((column) => {
      const target = SHAPES[name].columns[column];
      return [column, typeof target === "string" ? this.#key(target, "update").id : anyValue(this.dice, name, column)];
    }));
  }

  #optional(name: Name): string[] {
    return servedColumns(name).filter((column) =>
      !SHAPES[name].key.includes(column) && (mayWriteColumn(this.user, column) || this.dice.chance(25))
    );
  }

  /** `linkedBy` is the column that a parent fills in. */
  #newRow(name: Name, depth: number, linkedBy?: string): Wire {
    const columns = servedColumns(name).filter((column) =>
      column !== "id" && column !== linkedBy &&
      (isRequired(name, column) || /^(author|person)Id$/.test(column) ||
        (this.dice.chance(40) && this.#optional(name).includes(column)))
    );
    return this.#nest(name, this.#cells(name, columns), depth, true, linkedBy);
  }

  #changes(name: Name, depth: number): Wire {
    const cells = this.#cells(name, this.dice.several(1, 2, () => this.dice.pick(this.#optional(name))));
    if (name !== "Membership" && !("score" in cells) && this.dice.chance(20)) cells.increment = { score: -1 };
    return this.#nest(name, cells, depth, false);
  }

  #nest(name: Name, cells: Wire, depth: number, creating: boolean, linkedBy?: string): Wire {
    const { dice } = this;
    const choices = Object.entries(SHAPES[name].relations).filter(([property, { hops: [[ours]] }]) =>
      !(name === "Team" && property === "docs") && ours !== linkedBy && (creating || name !== "Membership") &&
      (mayName(this.user, name, property) || dice.chance(25))
    );
    if (depth === 0 || choices.length === 0 || dice.chance(creating ? 55 : 25)) return cells;
    const [property, { target, many, hops }] = dice.pick(choices);
    const [ours, , theirs] = hops[0];
    const verb = dice.pick([
      "create",
      "connect",
      "connect",
      ...creating || (!many && ours === "teamId") ? [] : ["disconnect"],
    ]);
    const item = () =>
      verb === "create"
        ? this.#newRow(target, depth - 1, hops.length === 1 ? theirs : undefined)
        : this.#key(target, dice.pick(["read", "update"]));
    const { [ours]: _, ...rest } = cells;
    return { ...rest, [property]: { [verb]: many ? dice.several(1, 2, item) : verb === "disconnect" || item() } };
  }
}
