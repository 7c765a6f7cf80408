import assert from "node:assert/strict";
import {
  BaseModel,
  Column,
  type Filter,
  ManyToMany,
  ManyToOne,
  Model,
  ModelError,
  none,
  not,
  OneToMany,
  OneToOne,
  or,
  PrimaryKey,
  QueryError,
  some,
  sql,
} from "../../mod.ts";
import { issuesFrom, refuses } from "../support/assertions.ts";
import { BLOG, Post, Tag } from "../support/blog.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";

async function columnsOf(db: TestDatabase, table: string) {
  return Object.keys((await db.adapter.execute(sql`select * from ${sql.identifier(table)}`)).rows[0]).join(" ");
}

onEveryDatabase("the owner of a one-to-one or many-to-many follows the documented rule", async (db) => {
  @Model({ tableName: "zebras" })
  class Zebra extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "integer", nullable: true })
    keyedId?: number;
    @OneToOne(() => Ant, (ant) => ant.plain)
    plain!: Ant;
    @OneToOne(() => Ant, (ant) => ant.keyed)
    keyed!: Ant;
    @OneToOne(() => Ant, (ant) => ant.owned, { owner: true })
    owned!: Ant;
    @OneToOne(() => Ant, (ant) => ant.optioned, { onDelete: "CASCADE" })
    optioned!: Ant;
    @ManyToMany(() => Ant, (ant) => ant.zebras)
    ants!: Ant[];
  }
  @Model({ tableName: "ants" })
  class Ant extends BaseModel {
    @PrimaryKey()
    id!: number;
    @OneToOne(() => Zebra, (zebra) => zebra.plain)
    plain!: Zebra;
    @OneToOne(() => Zebra, (zebra) => zebra.keyed)
    keyed!: Zebra;
    @OneToOne(() => Zebra, (zebra) => zebra.owned)
    owned!: Zebra;
    @OneToOne(() => Zebra, (zebra) => zebra.optioned)
    optioned!: Zebra;
    @ManyToMany(() => Zebra, (zebra) => zebra.ants)
    zebras!: Zebra[];
  }
  await db.sync(Zebra, Ant);
  await Zebra.create({ ants: [{}] });
  assert.equal(await columnsOf(db, "zebras"), "id keyedId owned_id optioned_id");
  assert.equal(await columnsOf(db, "ants"), "id plain_id");
  assert.equal(await columnsOf(db, "ants_zebras"), "ant_id zebra_id");
});

onEveryDatabase("a model can relate to itself in every way", async (db) => {
  @Model({ tableName: "people" })
  class Person extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "text" })
    name!: string;
    @ManyToOne(() => Person, (person) => person.reports)
    boss!: Person | null;
    @OneToMany(() => Person, (person) => person.boss)
    reports!: Person[];
    @ManyToMany(() => Person, (person) => person.following)
    followers!: Person[];
    @ManyToMany(() => Person, (person) => person.followers)
    following!: Person[];
    @OneToOne(() => Person, (person) => person.pupil)
    mentor!: Person;
    @OneToOne(() => Person, (person) => person.mentor)
    pupil!: Person;
  }
  await db.sync(Person);
  const ada = await Person.create({
    name: "Ada",
    reports: [{ name: "Bo", reports: [{ name: "Cy" }] }],
    pupil: { name: "Di" },
  });
  await ada.related("following").add(ada.reports);
  const found = (filter: Filter<Person>) => Person.where(filter).pluck("name");
  assert.deepEqual(await found({ boss: { boss: { name: "Ada" } } }), ["Cy"]);
  assert.deepEqual([await found({ followers: some() }), await found({ following: some() })], [["Bo"], ["Ada"]]);
  assert.deepEqual(await found({ mentor: ada }), ["Di"]);
  assert.equal(await columnsOf(db, "people_followers"), "person_id related_person_id");
  const top = await Person.where({ id: ada.id }).include({ reports: { reports: true, followers: true } }).firstOrFail();
  assert.deepEqual([top.boss, top.reports[0].reports[0].name, top.reports[0].followers[0].name], [null, "Cy", "Ada"]);
  assert.equal(await Person.where({ reports: none(), boss: not(null) }).delete(), 1);
  assert.equal(await Person.where({ boss: { name: "Ada" } }).update({ name: "Bob" }), 1);
});

onEveryDatabase("a join model carries columns, and a path reaches each far row once", async (db) => {
  @Model()
  class School extends BaseModel {
    @PrimaryKey()
    id!: number;
    @OneToMany(() => Course)
    courses!: Course[];
    @OneToMany(() => Student, { through: "courses.students" })
    students!: Student[];
  }
  @Model()
  class Course extends BaseModel {
    @PrimaryKey()
    id!: number;
    @ManyToOne(() => School)
    school!: School;
    @ManyToMany(() => Student, (student) => student.courses, { through: () => Enrolment })
    students!: Student[];
  }
  @Model()
  class Student extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "text" })
    name!: string;
    @ManyToMany(() => Course, (course) => course.students)
    courses!: Course[];
  }
  @Model()
  class Enrolment extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "integer", defaultValue: 0 })
    grade!: number;
    @ManyToOne(() => Course)
    course!: Course;
    @ManyToOne(() => Student)
    student!: Student;
  }
  await db.sync(School, Course, Student, Enrolment);
  const [ada, bo] = await Student.createMany([{ name: "Ada" }, { name: "Bo" }]);
  const school = await School.create({ courses: [{ students: [ada, bo] }, {}] });
  await School.create({});
  const mistyped = { trough: { grade: 5 } } as never;
  await refuses(() => ada.related("courses").add(school.courses[1], mistyped), QueryError, /Did you mean "through"/);
  await refuses(() => ada.related("courses").add([], 5 as never), QueryError, /^The options of a link must be/);
  await ada.related("courses").add(school.courses[1], { through: { grade: 5 } });
  assert.deepEqual(await Enrolment.where({ student: ada }).orderBy("id").pluck("grade"), [0, 5]);
  const schools = await School.query().include({ students: true }).withCount("students").orderBy("id").all();
  assert.deepEqual(schools.map((row) => [row.students.map(({ name }) => name), row.studentsCount]), [
    [["Ada", "Bo"], 2],
    [[], 0],
  ]);
  assert.equal(await school.related("students").query().count(), 2);
  await bo.related("courses").set([]);
  assert.equal(await School.where({ students: some({ name: "Bo" }) }).count(), 0);
  await refuses(() => school.related("students").add(bo), QueryError, /read-only/);
});

onEveryDatabase("relations work over composite keys, other unique fields and a named join table", async (db) => {
  @Model()
  class Shelf extends BaseModel {
    @PrimaryKey({ type: "varchar", length: 5 })
    room!: string;
    @PrimaryKey({ type: "bigint" })
    number!: bigint;
    @OneToMany(() => Box, (box) => box.shelf)
    boxes!: Box[];
    @ManyToMany(() => Tag, { through: { table: "Shelf Tags", from: ["r", "n"], to: "t" } })
    tags!: Tag[];
  }
  @Model()
  class Box extends BaseModel {
    @PrimaryKey({ type: "uuid" })
    id!: string;
    @ManyToOne(() => Shelf, (shelf) => shelf.boxes, { nullable: false })
    shelf!: Shelf;
    @ManyToOne(() => Tag, { foreignKey: "tag_label", references: "label" })
    tag!: Tag;
  }
  await db.sync(...BLOG, Shelf, Box);
  const tag = await Tag.create({ label: "red" });
  const big = 9007199254740993n;
  await Shelf.createMany([
    { room: "a", number: big, boxes: [{ tag }], tags: [tag] },
    { room: "a", number: big + 1n, boxes: [{}, {}] },
    { room: "b", number: big, boxes: [{}, {}, {}] },
    { room: "b", number: big + 1n },
  ]);
  const shelves = await Shelf.where(or({ room: "a", number: big }, { room: "b", number: big + 1n })).include({
    boxes: { tag: true, shelf: true },
    tags: true,
  }).orderBy("room").all();
  assert.deepEqual(shelves.map(({ boxes, tags }) => [boxes.length, tags.length]), [[1, 1], [0, 0]]);
  const [box] = shelves[0].boxes;
  assert.deepEqual([box.tag.id, box.shelf.number, box.toJSON().tagLabel], [tag.id, big, "red"]);
  assert.equal(await columnsOf(db, "Shelf Tags"), "r n t");
  assert.equal(await shelves[0].related("tags").query().count(), 1);
  assert.equal(await Box.where({ shelf: shelves[0] }).count(), 1);
  assert.deepEqual(await issuesFrom(Box.create({})), ["shelfRoom: is required", "shelfNumber: is required"]);
});

Deno.test("a relation that cannot be resolved says what is missing", async () => {
  @Model()
  class Stranger extends BaseModel {
    @PrimaryKey()
    id!: number;
    @OneToMany(() => Tag)
    tags!: Tag[];
  }
  @Model()
  class Pretender extends BaseModel {
    @PrimaryKey()
    id!: number;
    @OneToMany(() => Post, (post) => post.author)
    posts!: Post[];
  }
  await refuses(() => Stranger.query().include({ tags: true }), ModelError, /which field of Tag points at Stranger/);
  await refuses(
    () => Pretender.query().include({ posts: true }),
    ModelError,
    /no @ManyToOne named "author" that points back/,
  );
});
