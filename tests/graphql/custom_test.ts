import assert from "node:assert/strict";
import { ManyToMany, ManyToOne, ModelError, OneToMany } from "../../mod.ts";
import { buildSchema, printSchema } from "../../src/graphql/mod.ts";
import { ADA, BO, CLUB, Note, Person, type Reply, seedClub } from "../access/club.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { type Loose, model } from "../support/evolving.ts";
import { apiOf } from "../support/operations.ts";
import { reportsDuring } from "../support/reports.ts";

const typeDefs = `
  type Card { title: String salary: Int secret: String }
  type Box { note: Note, card: Card }
  union Found = Note | Person
  extend type Query { everything: [Note!]! third: Note box: Box found: [Found!]! dump: JSON payroll: Card }
  extend type Person { hint: String! self: Person }
  extend type Reply { subject: Note }`;
const resolvers = {
  Query: {
    everything: () => Note.query().orderBy("id").all(),
    third: () => Note.findById(3),
    box: async () => ({ note: await Note.findById(1), card: await Note.findById(1) }),
    found: () => [Note.findById(1), Note.findById(2), Person.findById(1)],
    dump: async () => ({
      people: await Person.where({ id: 1 }).include({ notes: true }).all(),
      note: await Note.findById(1),
    }),
    payroll: () => Person.findById(1),
  },
  Person: { hint: (person: Person) => `${person.secret[0]}${person.name[0]}`, self: (person: Person) => person },
  Reply: { subject: (reply: Reply) => Note.findById(reply.noteId!) },
};

onEveryDatabase("what a custom resolver returns passes the caller's rules, whatever type it has", async (db) => {
  await seedClub(db);
  const { ask, data } = apiOf(db, { models: CLUB, typeDefs, resolvers });
  assert.deepEqual(
    await data(
      `{ everything { id } box { note { id } card { title } } found { __typename } listReplies { subject { id } } }`,
      BO,
    ),
    {
      everything: [{ id: 2 }, { id: 3 }, { id: 4 }],
      box: { note: null, card: null },
      found: [{ __typename: "Note" }, { __typename: "Person" }],
      listReplies: [{ subject: null }, { subject: { id: 3 } }],
    },
  );
  assert.deepEqual(await data(`{ third { id } }`, ADA), { third: null });
  const { people: [ada], note } = (await data(`{ dump }`, BO)).dump;
  assert.deepEqual([note, Object.keys(ada), ada.notes.map(({ id }: Note) => id)], [null, [
    "id",
    "name",
    "rank",
    "version",
    "shout",
    "notes",
  ], [2]]);
  assert.deepEqual((await ask(`{ payroll { salary secret } }`, BO)).data, { payroll: { salary: null, secret: null } });
});

onEveryDatabase("custom and generated fields mix at any depth, with no statement for each row", async (db) => {
  await seedClub(db);
  const { data } = apiOf(db, { models: CLUB, typeDefs, resolvers });
  const query =
    `{ everything { owner { hint notes(limit: 1) { id } self { notes(limit: 1, offset: 1) { owner { hint } } } } } }`;
  const few = await db.statements(async () =>
    assert.deepEqual((await data(query, ADA)).everything[0], {
      owner: { hint: "hA", notes: [{ id: 1 }], self: { notes: [{ owner: { hint: "hA" } }] } },
    })
  );
  await Note.createMany(Array.from({ length: 300 }, (_, i) => ({ title: `m${i}`, ownerId: i % 3 + 1, shared: true })));
  assert.equal((await db.statements(() => data(query, ADA))).length, few.length);
});

Deno.test("replacing a mutation that has a rule gives a warning", async () => {
  const Mutation = { deleteNote: () => null, createSticker: () => null };
  const lines = await reportsDuring(() =>
    buildSchema({
      models: CLUB,
      typeDefs: "type Mutation { updateNote: Int }",
      resolvers: { Mutation: { ...Mutation, updateNote: () => 1 } },
    })
  );
  assert.deepEqual(lines.map((line) => /Your (\w+) replaces.*\.as\(/.exec(line)?.[1]), ["updateNote", "deleteNote"]);
});

Deno.test("a field is nullable wherever a rule can take its value away", () => {
  const sdl = printSchema(buildSchema({ models: CLUB }));
  for (const line of ["owner: Person", "salary: Int", "isRich: Boolean", "rank: String!"]) {
    assert.ok(sdl.includes(`  ${line}\n`), line);
  }
  assert.doesNotMatch(sdl, /secret/);
});

Deno.test("a model can rename itself, leave out operations, or stay out", () => {
  const title = { type: "text", description: "What it is called" } as const;
  const Blog: Loose = model("Blog", { title, entries: OneToMany(() => Entry), logs: OneToMany(() => Log) });
  const Entry = model("Entry", { title, blog: ManyToOne(() => Blog) }, {
    description: "A piece of writing",
    graphql: { name: "Article", plural: "Writings", exclude: ["create", "delete", "aggregate"] },
  });
  const Log = model("Log", { blog: ManyToOne(() => Blog) }, { graphql: false });
  const schema = buildSchema({ models: [Blog, Entry, Log, model("News", { title }), model("BlogEdge")] });
  const names = [schema.getQueryType(), schema.getMutationType()].flatMap((type) => Object.keys(type!.getFields()));
  assert.deepEqual(names.filter((name) => /Article|riting/.test(name)), [
    "getArticle",
    "listWritings",
    "writingsConnection",
    "updateArticle",
    "updateWritings",
  ]);
  assert.deepEqual(names.filter((name) => /^create.*News/.test(name)), ["createNews", "createManyNews"]);
  const sdl = printSchema(schema);
  assert.match(sdl, /"""A piece of writing"""\ntype Article \{[^}]*"""What it is called"""/);
  assert.doesNotMatch(sdl, /\bLog\b|\blogs\b|CreateArticleInput/);
  assert.match(sdl, /edges: \[BlogEdge_!\]!/);
  assert.throws(() => model("Bad", {}, { graphql: { exclude: ["delet" as never] } }), /Did you mean "delete"/);
  assert.throws(() => model("Bad", {}, { rest: { exclude: ["upsert" as never] } }), /no REST operation "upsert"/);
  assert.throws(() => model("Bad", {}, { rest: { path: "a/b" } }), /rest.path is one segment/);
});

Deno.test("models whose names differ only by a plural are both named, with the way out", () => {
  const pair = (graphql?: object) => [model("Tag"), model("Tags", {}, { graphql })];
  assert.throws(
    () => buildSchema({ models: pair() }),
    (error) => error instanceof ModelError && /Tag and Tags.*graphql: \{ name/.test(error.message),
  );
  assert.ok(buildSchema({ models: pair({ name: "TagList" }) }).getType("TagList"));
});

Deno.test("what a join model leaves out cannot be done through its relation", () => {
  const Team: Loose = model("Team", { people: ManyToMany(() => Human, { through: () => Seat }) });
  const Human = model("Human", { name: { type: "text" } });
  const Seat = model("Seat", { team: ManyToOne(() => Team), human: ManyToOne(() => Human) }, {
    graphql: { exclude: ["create"] },
  });
  const sdl = printSchema(buildSchema({ models: [Team, Human, Seat] }));
  assert.match(sdl, /input HumanListDisconnectInput \{\n {2}disconnect: \[HumanKeyInput!\]\n\}/);
});
