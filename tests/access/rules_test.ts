import assert from "node:assert/strict";
import {
  AccessDeniedError,
  type AccessRules,
  and,
  eq,
  every,
  field,
  gt,
  isNull,
  ne,
  none,
  NotFoundError,
  oneOf,
  or,
  QueryError,
  skip,
  some,
  sql,
} from "../../mod.ts";
import { refuses, untyped } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { model } from "../support/evolving.ts";
import { reportsDuring } from "../support/reports.ts";
import { ADA, ADMIN, BO, Note, Person, Reply, seedClub } from "./club.ts";

onEveryDatabase("a read rule holds at every hop, and for lazy loads", async (db) => {
  await seedClub(db);
  const notes = Note.as(ADA);
  assert.deepEqual(await notes.query().orderBy("id").pluck("id"), [1, 2, 4]);
  for (const nobody of [null, undefined]) {
    assert.deepEqual(await Note.as(nobody).query().orderBy("id").pluck("id"), [2, 4]);
  }
  assert.deepEqual([await notes.findById(3), await notes.query().sum("views"), await Person.as(null).query().count()], [
    null,
    7,
    0,
  ]);
  assert.deepEqual(await notes.where(sql`1 = 0 OR ${field("id")} = 3`).all(), []);

  const people = Person.using(db.adapter).as(ADA);
  assert.deepEqual(await people.where({ notes: some({ title: "n3" }) }).all(), []);
  assert.deepEqual(await people.where({ notes: every({ shared: true }) }).orderBy("id").pluck("id"), [2, 3]);
  assert.deepEqual(await people.where({ notes: none({ views: gt(2) }) }).orderBy("id").pluck("id"), [1, 3]);
  const bo = await people.where({ id: 2 }).withCount("notes").firstOrFail();
  assert.deepEqual([bo.notesCount, (await bo.notes).map(({ id }) => id), await bo.related("notes").query().count()], [
    1,
    [4],
    1,
  ]);
  const replies = await Reply.as(BO).query().include({ note: true }).orderBy("note.views").all();
  assert.deepEqual(replies.map(({ id, note }) => [id, note?.id]), [[2, 3], [1, undefined]]);

  const shared = (await notes.findById(4))!;
  await Note.where({ id: 4 }).update({ shared: false });
  await refuses(() => shared.reload(), NotFoundError);
});

onEveryDatabase("a rule that makes a mistake denies, and is logged once with its fix", async (db) => {
  const access: { read?: AccessRules["read"] } = {};
  const Row = model("rows", { teamId: { type: "integer", nullable: true } }, { access });
  await db.sync(Row);
  await Row.createMany([{}, { teamId: 7 }] as never);
  const count = (user: object | null = { teamId: null }) => Row.as(user).query().count();
  assert.equal(await count(), 0);
  const mistakes: [AccessRules["read"], RegExp][] = [
    [(user) => ({ teamId: user!.teamId }), /teamId is null.*isNull\(\)/],
    [(user) => ({ teamId: user!.team }), /teamId is undefined/],
    [(user) => or({ id: 99 }, { id: ne(user!.teamId) }), /id is null/],
    [(user) => ({ teamId: oneOf([user!.team]) }), /teamId is undefined/],
    [(user) => ({ teamId: eq(user!.teamId) }), /teamId is null/],
    [(user) => sql`id <> ${user!.team}`, /in its sql is undefined/],
    [() => ({}), /match every row/],
    [() => or({}, { id: 99 }), /match every row/],
    [() => and(), /match every row/],
    [() => ({ teamId: skip }), /skip/],
    [() => ({ team: 7 }), /Did you mean "teamId"/],
    [(user) => user!.isAdmin, /returned undefined/],
    [() => 1, /returned a number/],
    [() => Promise.reject(new Error("late")), /cannot be async/],
    [(user) => user!.team.id, /failed: Cannot read/],
  ];
  const logged = await reportsDuring(async () => {
    for (const [rule] of mistakes) {
      access.read = rule;
      assert.deepEqual([await count(), await count()], [0, 0], `${rule}`);
    }
  });
  for (const [, message] of mistakes) assert.ok(logged.some((line) => message.test(line)), `${message}`);
  assert.equal(new Set(logged).size, logged.length);

  access.read = () => ({ teamId: isNull() });
  assert.equal(await count(), 1);
  // A token's subject is text.
  access.read = (user) => ({ teamId: user!.sub });
  assert.equal(await count({ sub: "7" }), 1);
});

onEveryDatabase("a model with no access is denied to a user, with the fix", async (db) => {
  const Row = model("rows");
  await db.sync(Row);
  await refuses(() => Row.as(ADMIN).query().all(), AccessDeniedError, /declares no `access`.*"public"/);
  await refuses(() => Row.as(ADMIN).create({}), AccessDeniedError, /declares no `access`/);
  await refuses(() => Row.as(untyped(Promise.resolve(ADA))), QueryError, /await missing/);
});

onEveryDatabase("a hidden or forbidden column cannot be selected, filtered, sorted or inferred", async (db) => {
  await seedClub(db);
  const people = Person.as(BO).query();
  for (const name of ["salary", "secret"] as const) {
    const attempts = [
      () => people.pluck(name),
      () => people.where(untyped({ [name]: isNull() })).all(),
      () => people.where(sql`${field(name)} IS NULL`).all(),
      () => people.orderBy(name).page({ first: 1 }),
      () => people.max(name),
      () => people.groupBy(name).all(),
      () => Note.as(BO).where(untyped({ owner: { [name]: isNull() } })).count(),
      () => Note.as(BO).query().orderBy(`owner.${name}`).all(),
    ];
    for (const attempt of attempts) await refuses(attempt, AccessDeniedError, new RegExp(`Person\\.${name}`));
  }
  const ada = await people.firstOrFail();
  assert.equal(ada.salary, undefined);
  assert.deepEqual(ada.toJSON(), { id: 1, name: "Ada", rank: "member", version: 1, shout: "ADA" });
  const seenByAdmin = (await Person.as(ADMIN).findById(1))!.toJSON();
  assert.deepEqual([seenByAdmin.salary, seenByAdmin.isRich], [90, true]);

  // The relation would tell what its key is.
  const replies = Reply.as(BO).query();
  await refuses(() => replies.include({ writer: true }).all(), AccessDeniedError, /Reply\.writer/);
  await refuses(() => replies.where({ writer: { name: "Bo" } }).all(), AccessDeniedError, /Reply\.writer/);
  for (const reply of await replies.all()) await refuses(async () => await reply.writer, AccessDeniedError);
});
