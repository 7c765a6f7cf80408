import assert from "node:assert/strict";
import { BaseModel, Column, Computed, customType, field, ManyToOne, Model, OneToMany, PrimaryKey } from "../../mod.ts";
import { execute, parse } from "../../src/graphql/library.ts";
import { ADA, ADMIN, BO, CLUB, type Note, seedClub } from "../access/club.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { type Loose, model } from "../support/evolving.ts";
import { apiOf } from "../support/operations.ts";

onEveryDatabase("only the selected columns are read", async (db) => {
  await seedClub(db);
  const { data } = apiOf(db, { models: CLUB });
  const sent = await db.statements(() => data(`{ listNotes { title replies { id } } }`, ADMIN));
  const selected = sent.map((text) =>
    text.replace(/["`]/g, "").match(/SELECT (?!c0)(.*?)(?:, ROW_NUMBER.*?)? FROM/)![1].match(/(?<=\.)\w+/g)
  );
  assert.deepEqual(selected, [["title", "id"], ["id", "noteId"]]);
});

onEveryDatabase("aliases, fragments and directives each get their own answer, from cached plans too", async (db) => {
  await seedClub(db);
  const { schema } = apiOf(db, { models: CLUB });
  const long = "x".repeat(200);
  const document = parse(`query ($more: Boolean!) { ...Root }
    fragment Root on Query { getPerson(id: 1) {
      a: notes(limit: 1) { title } ${long}: notes(limit: 1, offset: 1) { title }
      b: notes(limit: 1) { replies { body } } b: notes(limit: 1) { replies { id } views @include(if: $more) }
      name @skip(if: true) name ... on Person @include(if: $more) { circles { name } }
    } }`);
  for (const more of [false, true, false]) {
    const result = await execute({
      schema,
      document,
      variableValues: { more },
      contextValue: { adapter: db.adapter, user: ADA },
    });
    assert.deepEqual(JSON.parse(JSON.stringify(result)), {
      data: {
        getPerson: {
          a: [{ title: "n1" }],
          [long]: [{ title: "n2" }],
          b: [{ replies: [{ body: "on 1", id: 1 }], ...more && { views: 1 } }],
          name: "Ada",
          ...more && { circles: [{ name: "Inner" }] },
        },
      },
    });
  }
});

onEveryDatabase("a connection pages both ways, through fragments at every level", async (db) => {
  await seedClub(db);
  const { data, failure } = apiOf(db, { models: CLUB });
  const page = async (args: string) =>
    (await data(
      `{ notesConnection(orderBy: [{ views: DESC }], ${args}) { ...Page } }
      fragment Page on NoteConnection { totalCount pageInfo { hasNextPage hasPreviousPage endCursor } edges { ...Edge } nodes { id } }
      fragment Edge on NoteEdge { cursor node { ... on Note { owner { name } } } }`,
      ADA,
    )).notesConnection;
  const brief = (
    { nodes, pageInfo, totalCount }: Awaited<ReturnType<typeof page>>,
  ) => [nodes.map(({ id }: Note) => id), pageInfo.hasPreviousPage, pageInfo.hasNextPage, totalCount];
  const first = await page("first: 2");
  assert.deepEqual(brief(first), [[4, 2], false, true, 3]);
  assert.deepEqual(first.edges[1], { cursor: first.pageInfo.endCursor, node: { owner: { name: "Ada" } } });
  assert.deepEqual(brief(await page(`after: "${first.edges[0].cursor}"`)), [[2, 1], true, false, 3]);
  assert.deepEqual(brief(await page("last: 2")), [[2, 1], true, false, 3]);
  assert.deepEqual(brief(await page(`last: 2, before: "${first.edges[1].cursor}"`)), [[4], false, true, 3]);
  assert.match(await failure(`{ notesConnection(first: 1, last: 1) { totalCount } }`), /both "first" and "last"/);
  assert.match(await failure(`{ notesConnection(after: "junk") { nodes { id } } }`), /cursor is not from/);
});

onEveryDatabase("aggregates and groups cover the rows that the user may read", async (db) => {
  await seedClub(db);
  const { data, failure } = apiOf(db, { models: CLUB });
  assert.deepEqual(
    await data(
      `{ aggregateNotes(where: { views: { gt: 0 } }) { count sum { views } max { title }
      groups(by: [ownerId], orderBy: [{ sum: { views: DESC } }]) { key { ownerId } count avg { views } } } }`,
      ADA,
    ),
    {
      aggregateNotes: {
        count: 3,
        sum: { views: 7 },
        max: { title: "n4" },
        groups: [
          { key: { ownerId: 2 }, count: 1, avg: { views: 4 } },
          { key: { ownerId: 1 }, count: 2, avg: { views: 1.5 } },
        ],
      },
    },
  );
  for (
    const part of [
      "sum { salary }",
      "groups(by: [salary]) { count }",
      "groups(by: [id], orderBy: [{ max: { salary: ASC } }]) { count }",
    ]
  ) {
    assert.match(await failure(`{ aggregatePeople { ${part} } }`, ADA), /^ACCESS_DENIED/);
  }
});

onEveryDatabase("a forbidden column is null with one error, and so is all that tells of it", async (db) => {
  await seedClub(db);
  const { ask, failure } = apiOf(db, { models: CLUB });
  const { data, errors } = await ask(
    `{ listPeople(limit: 2) { salary isRich shout } getReply(id: 1) { writer { name } note { id } } }`,
    BO,
  );
  assert.deepEqual(data, {
    listPeople: [{ salary: null, isRich: null, shout: "ADA" }, { salary: null, isRich: null, shout: "BO" }],
    getReply: { writer: null, note: null },
  });
  assert.deepEqual(errors.map(({ path }: { path: string[] }) => path.join(".")).sort(), [
    "getReply.writer",
    "listPeople.0.isRich",
    "listPeople.0.salary",
  ]);
  for (
    const args of [
      "where: { salary: { gt: 1 } }",
      "orderBy: [{ salary: ASC }]",
      "where: { notes: { some: { owner: { pin: { isNull: true } } } } }",
    ]
  ) {
    assert.match(await failure(`{ listPeople(${args}) { id } }`, BO), /^ACCESS_DENIED/);
  }
});

onEveryDatabase(
  "wide rows and exact numbers are the same at the root, nested, in cursors and in figures",
  async (db) => {
    const names = Array.from({ length: 140 }, (_, i) => `c${i}`);
    const [big, exact] = ["9007199254771969", "12345678901234567890.123456789012"];
    const Wide: Loose = model("Wide", {
      ...Object.fromEntries(names.map((name, i) => [name, { type: "integer", defaultValue: i }])),
      big: { type: "bigint", defaultValue: big },
      exact: { type: "decimal", precision: 32, scale: 12, defaultValue: exact },
      parent: ManyToOne(() => Wide),
      children: OneToMany(() => Wide),
    }, { access: "public" });
    await db.sync(Wide);
    await Wide.create({ parent: { big: BigInt(big) + 1n } } as never);
    const { data } = apiOf(db, { models: [Wide] });
    for (const some of [names.slice(0, 51), names]) {
      const row = { ...Object.fromEntries(some.map((name, i) => [name, i])), big, exact };
      const answer = await data(
        `{ getWide(id: 2) { ...All parent { children { ...All } } } } fragment All on Wide { ${
          some.join(" ")
        } big exact }`,
      );
      assert.deepEqual(answer.getWide, { ...row, parent: { children: [row] } });
    }
    const { aggregateWides, widesConnection } = await data(`{ aggregateWides { min { big exact } sum { big } }
    widesConnection(orderBy: [{ big: ASC }], first: 1) { pageInfo { endCursor } } }`);
    assert.deepEqual(aggregateWides, { min: { big, exact }, sum: { big: "18014398509543939" } });
    const next = await data(
      `{ widesConnection(orderBy: [{ big: ASC }], after: "${widesConnection.pageInfo.endCursor}") { nodes { id } } }`,
    );
    assert.deepEqual(next.widesConnection.nodes, [{ id: 1 }]);
  },
);

onEveryDatabase("an answer is sized only until it is too large", async (db) => {
  let sized = 0;
  const counting = customType({
    base: "text",
    encode: ({ text }: { text: string }) => text,
    decode: (text) => ({
      get text() {
        sized++;
        return text;
      },
    }),
  });
  const Page = model("pages", { body: { type: counting } }, { name: "Page", access: "public" });
  await db.sync(Page);
  await Page.createMany(Array(10).fill({ body: { text: "a".repeat(3000) } }));
  const { failure } = apiOf(db, { models: [Page], maxResultBytes: 2000 });
  const aliases = Array.from({ length: 100 }, (_, i) => `a${i}: body`);
  sized = 0;
  assert.match(await failure(`{ listPages { ${aliases} } }`), /^LIMIT_EXCEEDED.*2000 bytes/);
  assert.ok(sized < 100, `${sized} values were sized.`);
}, { only: "sqlite" });

onEveryDatabase("a custom type's value is sized as it is sent", async (db) => {
  const link = customType({ base: "text", encode: (url: URL) => url.href, decode: (text) => new URL(text) });
  @Model({ tableName: "sites", access: "public" })
  class Site extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: link })
    url!: URL;
    @Computed({ type: link })
    get mirror(): URL {
      return this.url;
    }
  }
  await db.sync(Site);
  await Site.create({ url: new URL(`https://example.com/${"a".repeat(1500)}`) });
  const { data, failure } = apiOf(db, { models: [Site], maxResultBytes: 2000 });
  for (const name of ["url", "mirror"]) {
    await data(`{ listSites { ${name} } }`);
    assert.match(await failure(`{ listSites { ${name} again: ${name} } }`), /^LIMIT_EXCEEDED.*2000 bytes/);
  }
}, { only: "sqlite" });

onEveryDatabase("each limit lets the last allowed query by, and refuses the next", async (db) => {
  await seedClub(db);
  const { data, failure } = apiOf(db, { models: CLUB, maxRows: 16, maxResultBytes: 2000 });
  await data(`{ listNotes { owner { notes { id } } } }`, ADMIN);
  assert.match(
    await failure(`{ listNotes { owner { notes { id } } } getNote(id: 1) { id } }`, ADMIN),
    /^LIMIT_EXCEEDED.*16 rows/,
  );
  assert.match(await failure(`{ listNotes { ${"k".repeat(500)}: id } }`, ADMIN), /^LIMIT_EXCEEDED.*2000 bytes/);
  const limited = async (args: (count: number) => string, most: number) => {
    await data(`{ listNotes(${args(most)}) { id } }`, ADA);
    assert.match(await failure(`{ listNotes(${args(most + 1)}) { id } }`, ADA), /^LIMIT_EXCEEDED/);
  };
  await limited((n) => `where: ${"{ not: ".repeat(n)}{ id: { eq: 1 } }${" }".repeat(n)}`, 16);
  await limited((n) => `where: { or: [${"{ replies: { some: {} } }".repeat(n)}] }`, 32);
  await limited((n) => `where: { or: [${"{ id: { eq: 1 } }".repeat(n)}] }`, 499);
  await limited((n) => `orderBy: [${"{ id: ASC }".repeat(n)}]`, 16);
  await limited((n) => `limit: ${n}`, 10_000);
  await limited((n) => `where: { title: { contains: "${"a".repeat(n)}" } }`, 256);
  await limited((n) => `where: { or: [${`{ title: { ilike: "a" } }`.repeat(n)}] }`, 32);
  const key = "k".repeat(600);
  for (
    const query of [
      `notesConnection { edges { ${key}: cursor } }`,
      `aggregateNotes { groups(by: [id]) { ${key}: count } }`,
    ]
  ) {
    assert.match(await failure(`{ ${query} }`, ADMIN), /2000 bytes/);
  }
});

onEveryDatabase(
  "a path that pairs every row with every other is filtered hop by hop, and refused as a list",
  async (db) => {
    const Shelf: Loose = model("Shelf", { books: OneToMany(() => Book) }, { access: "public" });
    const Book: Loose = model("Book", {
      shelf: ManyToOne(() => Shelf),
      twin: ManyToOne(() => Book),
      shelves: OneToMany(() => Shelf, { through: "twin.shelf.books.shelf" }),
    }, { access: "public" });
    await db.sync(Shelf, Book);
    await Shelf.create({});
    await Book.createMany(Array(510).fill({ shelfId: 1 }) as never);
    await Book.query().update({ twinId: field("id") } as never, { all: true });
    const { data, failure } = apiOf(db, { models: [Shelf, Book] });
    assert.deepEqual(
      await data(`{ listBooks(limit: 1, where: { shelves: { some: { id: { gt: 0 } } } }) { shelves { id } } }`),
      { listBooks: [{ shelves: [{ id: 1 }] }] },
    );
    assert.match(await failure(`{ listBooks(limit: 510) { shelves { id } } }`), /^LIMIT_EXCEEDED.*links/);
  },
);
