import assert from "node:assert/strict";
import {
  BaseModel,
  BeforeCreate,
  BeforeDelete,
  BeforeUpdate,
  Column,
  ManyToOne,
  Model,
  OneToMany,
  PrimaryKey,
  rules,
  Validate,
} from "../../mod.ts";
import { ADA, ADMIN, CLUB, Note, Reply, seedClub, Sticker } from "../access/club.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { type Loose, model } from "../support/evolving.ts";
import { apiOf } from "../support/operations.ts";

onEveryDatabase("nested writes create, connect and disconnect, all or none", async (db) => {
  await seedClub(db);
  const { ask, data, failure } = apiOf(db, { models: CLUB });
  const shape = "{ owner { name } replies { body } stickers { label } }";
  const { createNote } = await data(
    `mutation { createNote(input: { title: "new", owner: { connect: { id: 1 } },
    replies: { create: [{ body: "first" }] }, stickers: { connect: [{ id: 1 }], create: [{ label: "moon" }] } }) ${shape} }`,
    ADA,
  );
  assert.deepEqual(createNote, {
    owner: { name: "Ada" },
    replies: [{ body: "first" }],
    stickers: [{ label: "star" }, { label: "moon" }],
  });
  const { updateNote } = await data(
    `mutation { updateNote(id: 5, input: {
    replies: { connect: [{ id: 1 }], disconnect: [{ id: 3 }] }, stickers: { disconnect: [{ id: 1 }] } }) ${shape} }`,
    ADA,
  );
  assert.deepEqual(updateNote, { owner: { name: "Ada" }, replies: [{ body: "on 1" }], stickers: [{ label: "moon" }] });
  assert.deepEqual(
    await data(`mutation { updateReply(id: 1, input: { note: { disconnect: true } }) { noteId } }`, ADA),
    { updateReply: { noteId: null } },
  );

  const { errors } = await ask(
    `mutation { updateNote(id: 1, input: { title: "lost", stickers: { create: [{ label: "ok" }, { label: "x" }] } }) { id } }`,
    ADA,
  );
  assert.deepEqual([errors[0].path, errors[0].extensions.issues[0].path], [["updateNote"], "stickers.1.label"]);
  assert.deepEqual([await Sticker.query().count(), (await Note.findById(1))!.title], [2, "n1"]);
  const connect = (id: number) =>
    failure(`mutation { createReply(input: { body: "x", note: { connect: { id: ${id} } } }) { id } }`, ADA);
  assert.deepEqual([await connect(3), await connect(99)], Array(2).fill("NOT_FOUND: There is no Note with this key."));
  assert.match(await failure(`mutation { updateReply(id: 1, input: { note: {} }) { id } }`, ADA), /just one of/);
  assert.match(
    await failure(`mutation { updateNote(id: 4, input: { replies: { create: [{ body: "x" }] } }) { id } }`, ADA),
    /^ACCESS_DENIED/,
  );
  assert.equal(await Reply.query().count(), 3);
});

onEveryDatabase("a bulk write refuses a filter that has collapsed, and needs all to reach every row", async (db) => {
  await seedClub(db);
  const { data, failure } = apiOf(db, { models: CLUB });
  for (
    const where of [
      "",
      "(where: {})",
      "(where: null)",
      "(where: { id: {} })",
      "(where: { id: { eq: null } })",
      "(where: { and: [] })",
      "(where: { id: { notIn: [] } })",
    ]
  ) {
    assert.match(await failure(`mutation { deleteNotes${where} { count } }`, ADMIN), /^INVALID_QUERY/, where);
  }
  const partly = `mutation ($id: Int) { deleteNotes(where: { id: { eq: $id, gt: 0 } }) { count } }`;
  for (const variables of [{}, { id: null }]) assert.match(await failure(partly, ADMIN, variables), /\$id is not set/);
  assert.equal(await Note.query().count(), 4);
  assert.deepEqual(
    await data(
      `mutation { updateNotes(all: true, input: { increment: { views: 10 } }) { count } deleteNotes(where: { shared: { eq: true } }) { count } }`,
      ADA,
    ),
    { updateNotes: { count: 2 }, deleteNotes: { count: 1 } },
  );
  assert.deepEqual(await Note.query().orderBy("id").pluck("views"), [11, 3, 4]);
});

onEveryDatabase("every mutation runs validation and hooks, and increments are atomic", async (db) => {
  const log: string[] = [];
  @Model({ tableName: "tills", access: "public" })
  class Till extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "varchar", unique: true })
    name!: string;
    @Column({ type: "decimal", precision: 30, scale: 2, defaultValue: "0" }) @Validate(rules.range({ min: 0 }))
    cash!: string;
    @BeforeCreate()
    created() {
      log.push(`create ${this.name}`);
    }
    @BeforeUpdate()
    updated() {
      log.push(`update ${this.name}`);
    }
    @BeforeDelete()
    deleted() {
      log.push(`delete ${this.name}`);
    }
  }
  await db.sync(Till);
  const { ask, data, failure } = apiOf(db, { models: [Till], maxLimit: 3, defaultLimit: 3 });
  const { errors } = await ask(`mutation { createTills(inputs: [{ name: "a" }, { name: "b", cash: "-1" }]) { id } }`);
  assert.equal(errors[0].extensions.issues[0].path, "1.cash");
  await data(`mutation { createTills(inputs: [{ name: "a" }]) { id } }`);
  await data(
    `mutation { b: upsertTill(input: { name: "b" }, on: [name]) { id } a: upsertTill(input: { name: "a", cash: 1 }, on: [name]) { id } }`,
  );
  assert.match(
    await failure(`mutation { updateTills(all: true, input: { decrement: { cash: 1 } }) { count } }`),
    /^VALIDATION_FAILED/,
  );
  assert.deepEqual(await data(`mutation { deleteTills(where: { name: { eq: "b" } }) { count } }`), {
    deleteTills: { count: 1 },
  });
  assert.deepEqual(log, ["create a", "create b", "update a", "update a", "delete b"]);

  const { id } = await Till.query().firstOrFail();
  await Promise.all(
    [1, 2, 3, 4, 5].map(() =>
      data(`mutation { updateTill(id: ${id}, input: { increment: { cash: "0.10" } }) { id } }`)
    ),
  );
  assert.deepEqual(await data(`mutation { upsertTill(input: { id: ${id}, name: "c" }) { name cash } }`), {
    upsertTill: { name: "c", cash: "1.50" },
  });
  assert.notEqual((await data(`mutation { upsertTill(input: { id: 77, name: "d" }) { id } }`)).upsertTill.id, 77);
  assert.match(
    await failure(`mutation { createTills(inputs: [${'{ name: "x" }'.repeat(4)}]) { id } }`),
    /^LIMIT_EXCEEDED/,
  );
});

onEveryDatabase("a mutation gives only what its user may read, and a deleted row as it was", async (db) => {
  @Model({ tableName: "letters", access: { create: true } })
  class Letter extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "text" })
    body!: string;
  }
  await seedClub(db);
  await db.sync(Letter);
  const { data } = apiOf(db, { models: [...CLUB, Letter] });
  assert.deepEqual(await data(`mutation { createLetter(input: { body: "Hi" }) { id } }`), { createLetter: null });
  assert.equal(await Letter.query().count(), 1);
  assert.deepEqual(await data(`mutation { deleteNote(id: 1) { title replies { body } } }`, ADA), {
    deleteNote: { title: "n1", replies: [{ body: "on 1" }] },
  });
});

onEveryDatabase("connects are looked up together, and a row can be connected to itself", async (db) => {
  const Folder: Loose = model("Folder", { parent: ManyToOne(() => Folder), kids: OneToMany(() => Folder) }, {
    access: "public",
  });
  await db.sync(Folder);
  await Folder.createMany([{}, {}]);
  const { data } = apiOf(db, { models: [Folder] });
  const create = (count: number) =>
    db.statements(() =>
      data(
        `mutation { createFolders(inputs: [${
          "{ parent: { connect: { id: 1 } } } { parent: { connect: { id: 2 } } }".repeat(count)
        }]) { id } }`,
      )
    );
  // Without RETURNING, the new rows are also read back after the insert.
  const lookups = async (count: number) => {
    const sent = await create(count);
    return sent.slice(0, sent.findIndex((text) => /^INSERT/.test(text))).filter((text) => / OR /.test(text)).length;
  };
  assert.deepEqual([await lookups(1), await lookups(20)], [1, 1]);
  assert.deepEqual(
    await data(`mutation { updateFolder(id: 1, input: { kids: { connect: [{ id: 1 }] } }) { parentId } }`),
    { updateFolder: { parentId: 1 } },
  );
});
