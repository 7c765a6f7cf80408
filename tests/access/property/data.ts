/** Random rows and users, and the way into and out of a database, which passes no model. */
import { type DatabaseAdapter, QueryBuilder } from "../../../mod.ts";
import type { Dice } from "./dice.ts";
import { viewOf } from "./rules.ts";
import {
  isRequired,
  type Name,
  perTable,
  type Row,
  sameKey,
  SHAPES,
  TABLES,
  type User,
  type Value,
  type World,
} from "./shape.ts";

const builder = new QueryBuilder();

/** Far above what PostgreSQL's untouched sequences give, and far from any other table's. */
function firstId(name: Name): number {
  return (TABLES.indexOf(name) + 1) * 1_000_000;
}

export function anyId(dice: Dice, name: Name): number {
  return firstId(name) + dice.below(SHAPES[name].count);
}

export function anyValue(dice: Dice, name: Name, column: string): Value {
  const values = SHAPES[name].columns[column] ?? name;
  if (typeof values !== "string") return dice.pick(values);
  return !isRequired(name, column) && dice.chance(15) ? null : anyId(dice, values);
}

export function anyUser(dice: Dice): User {
  const role = dice.pick([null, "member", "member", "member", "auditor", "auditor", "admin"]);
  return role === null ? null : { id: anyId(dice, "Person"), role };
}

function anyRow(dice: Dice, name: Name, id: number): Row {
  const { key, columns } = SHAPES[name];
  const cells = Object.keys(columns).map((column) => [column, anyValue(dice, name, column)]);
  return { ...key.includes("id") ? { id } : {}, ...Object.fromEntries(cells) };
}

function withoutClashes(name: Name, rows: Row[]): Row[] {
  const clash = (a: Row, b: Row) =>
    sameKey(name, a, b) || (name === "Profile" && !!a.personId && a.personId === b.personId);
  return rows.filter((row, i) => !rows.slice(0, i).some((earlier) => clash(row, earlier)));
}

export function anyWorld(dice: Dice): World {
  return perTable((name) =>
    withoutClashes(name, Array.from({ length: SHAPES[name].count }, (_, i) => anyRow(dice, name, firstId(name) + i)))
  );
}

/** Another world that looks the same to this user: of many random edits, it has those that the user cannot see. */
export function lookalike(dice: Dice, world: World, user: User): World {
  const seen = JSON.stringify(viewOf(world, user));
  for (let edit = 0; edit < 400; edit++) {
    const name = dice.pick(TABLES);
    const { columns, count } = SHAPES[name];
    const [old, column] = [dice.pick(world[name]), dice.pick(Object.keys(columns))];
    const pointedAt = TABLES.some((other) => Object.values(SHAPES[other].columns).includes(name));
    const rows = !old || dice.chance(15)
      ? [...world[name], anyRow(dice, name, firstId(name) + count + edit)]
      : !pointedAt && dice.chance(20)
      ? world[name].filter((row) => row !== old)
      : world[name].map((row) => row === old ? { ...row, [column]: anyValue(dice, name, column) } : row);
    const edited = { ...world, [name]: withoutClashes(name, rows) };
    if (JSON.stringify(viewOf(edited, user)) === seen) world = edited;
  }
  return world;
}

export function store(adapter: DatabaseAdapter, world: World): Promise<void> {
  return adapter.transaction(async (tx) => {
    // MySQL checks a foreign key after each row, so a table that points at itself takes two steps.
    await builder.update("people", { mentorId: null }).all().execute(tx);
    for (const name of TABLES.toReversed()) await builder.delete(SHAPES[name].table).all().execute(tx);
    for (const name of TABLES) {
      const rows = world[name].map((row) => ({ ...row, mentorId: undefined, deletedAt: row.deletedAt && new Date(0) }));
      await builder.insert(SHAPES[name].table, rows).execute(tx);
    }
    for (const [mentorId, mentees] of Map.groupBy(world.Person, (person) => person.mentorId)) {
      await builder.update("people", { mentorId }).whereIn("id", mentees.map(({ id }) => id)).execute(tx);
    }
  });
}

export async function stored(adapter: DatabaseAdapter): Promise<World> {
  const world = perTable(() => []);
  for (const name of TABLES) {
    const { table, key } = SHAPES[name];
    const { rows } = await key.reduce((query, column) => query.orderBy(column), builder.select("*").from(table))
      .execute(adapter);
    world[name] = rows.map((row) => row.deletedAt ? { ...row, deletedAt: "deleted" } : { ...row });
  }
  return world;
}
