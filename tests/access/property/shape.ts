/** The tables of `models.ts`, described by hand, so that the oracle asks Rex nothing. */
export type Value = string | number | boolean | null;
export type Row = Record<string, Value>;
export type Name = "Team" | "Person" | "Profile" | "Membership" | "Project" | "Doc" | "Tag" | "DocTag";
export type World = Record<Name, Row[]>;
export type User = { readonly id: number; readonly role: string } | null;

/** From a row to the rows of `to` whose `theirs` equals its `ours`. */
export type Hop = readonly [ours: string, to: Name, theirs: string];

export interface Relation {
  readonly target: Name;
  readonly many: boolean;
  readonly hops: readonly Hop[];
}

export interface Shape {
  readonly table: string;
  readonly key: readonly string[];
  readonly count: number;
  /** The values that each column takes, or the table that it points at. `secret` and `deletedAt` are not served. */
  readonly columns: Record<string, readonly Value[] | Name>;
  readonly relations: Record<string, Relation>;
}

const one = (hop: Hop): Relation => ({ target: hop[1], many: false, hops: [hop] });
const many = (...hops: Hop[]): Relation => ({ target: hops.at(-1)![1], many: true, hops });

const NUMBERS = [null, 0, 1, 2, 3];
const WORDS = ["a", "ab", "b", "ba", "c"];
const open = [true, false];
const deletedAt = [null, null, null, null, "deleted"];
const named = (table: string, count: number, columns: Shape["columns"], relations: Shape["relations"]): Shape => ({
  table,
  key: ["id"],
  count,
  columns: { name: WORDS, score: NUMBERS, secret: NUMBERS, ...columns },
  relations,
});

/** In an order in which they can be filled. */
export const SHAPES: Record<Name, Shape> = {
  Team: named("teams", 6, { open, budget: NUMBERS }, {
    memberships: many(["id", "Membership", "teamId"]),
    members: many(["id", "Membership", "teamId"], ["personId", "Person", "id"]),
    projects: many(["id", "Project", "teamId"]),
    docs: many(["id", "Project", "teamId"], ["id", "Doc", "projectId"]),
  }),
  Person: named("people", 8, { salary: NUMBERS, mentorId: "Person" }, {
    mentor: one(["mentorId", "Person", "id"]),
    mentees: many(["id", "Person", "mentorId"]),
    profile: one(["id", "Profile", "personId"]),
    teams: many(["id", "Membership", "personId"], ["teamId", "Team", "id"]),
    docs: many(["id", "Doc", "authorId"]),
    reviews: many(["id", "Doc", "reviewerId"]),
  }),
  Profile: named("profiles", 9, { personId: "Person" }, { person: one(["personId", "Person", "id"]) }),
  Membership: {
    table: "memberships",
    key: ["teamId", "personId"],
    count: 20,
    columns: { teamId: "Team", personId: "Person", role: ["guest", "lead"], deletedAt },
    relations: { team: one(["teamId", "Team", "id"]), person: one(["personId", "Person", "id"]) },
  },
  Project: named("projects", 10, { teamId: "Team", deletedAt }, {
    team: one(["teamId", "Team", "id"]),
    docs: many(["id", "Doc", "projectId"]),
  }),
  Doc: named("docs", 28, {
    open,
    note: [null, ...WORDS],
    projectId: "Project",
    authorId: "Person",
    reviewerId: "Person",
    deletedAt,
  }, {
    project: one(["projectId", "Project", "id"]),
    author: one(["authorId", "Person", "id"]),
    reviewer: one(["reviewerId", "Person", "id"]),
    tags: many(["id", "DocTag", "docId"], ["tagId", "Tag", "id"]),
  }),
  Tag: named("tags", 8, {}, { docs: many(["id", "DocTag", "tagId"], ["docId", "Doc", "id"]) }),
  DocTag: {
    table: "doc_tags",
    key: ["docId", "tagId"],
    count: 40,
    columns: { docId: "Doc", tagId: "Tag" },
    relations: {},
  },
};

export const TABLES = Object.keys(SHAPES) as Name[];
export const SERVED = TABLES.filter((name) => name !== "DocTag");

export function plural(name: Name) {
  return name === "Person" ? "People" : `${name}s`;
}

export function servedColumns(name: Name) {
  const { key, columns } = SHAPES[name];
  return [...new Set([...key, ...Object.keys(columns)])].filter((column) => !["secret", "deletedAt"].includes(column));
}

export function isRequired(name: Name, column: string) {
  return SHAPES[name].key.includes(column) || column === "teamId" || column === "name";
}

export function keyOf(name: Name, row: Row): Row {
  return Object.fromEntries(SHAPES[name].key.map((column) => [column, row[column]]));
}

export function sameKey(name: Name, a: Row, b: Row) {
  return SHAPES[name].key.every((column) => a[column] === b[column]);
}

export function perTable(rows: (name: Name) => Row[]) {
  return Object.fromEntries(TABLES.map((name) => [name, rows(name)])) as World;
}

/** The related rows that are not soft-deleted, nor reached through one that is. */
export function related(world: World, name: Name, row: Row, relation: string): Row[] {
  return SHAPES[name].relations[relation].hops.reduce(
    (rows, [ours, to, theirs]) =>
      world[to].filter((other) =>
        !other.deletedAt && rows.some((row) => row[ours] !== null && row[ours] === other[theirs])
      ),
    [row],
  );
}
