import * as v from "npm:valibot@1";
import { z } from "npm:zod@4";
import assert from "node:assert/strict";
import {
  BaseModel,
  BeforeValidate,
  Column,
  ManyToOne,
  Model,
  OneToMany,
  PrimaryKey,
  rules,
  Validate,
  ValidateMultiple,
} from "../../mod.ts";
import { issuesFrom, untyped } from "../support/assertions.ts";
import { BLOG, Post, User } from "../support/blog.ts";
import { onEveryDatabase } from "../support/databases.ts";

onEveryDatabase("what the columns declare is checked, all at once, even when rules are skipped", async (db) => {
  @Model()
  class Form extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "varchar", length: 2 }) @Validate(rules.format(/^a/))
    code!: string;
    @Column({ type: "integer" })
    age!: number;
    @Column({ type: "enum", values: ["on", "off"] })
    state!: "on" | "off";
    @Column({ type: "decimal", precision: 4, scale: 2 })
    price!: string;
    @Column({ type: "date" })
    day!: string;
  }
  await db.sync(Form);
  assert.deepEqual(await issuesFrom(Form.create(untyped({ code: "bbb", age: "7", state: "dim", price: "100.00" }))), [
    "day: is required",
    "code: must be at most 2 characters long",
    "age: must be an integer, not a string",
    `state: must be one of "on", "off"`,
    "price: must be a number with at most 2 digits before the point",
    "code: is not in the right format",
  ]);
  const good = { code: "a😀", age: 1, state: "on", price: "1.5", day: "2031-04-09" } as const;
  assert.deepEqual(
    await issuesFrom(Form.createMany([good, { ...good, day: "2031-02-30" }, { ...good, age: untyped(null) }])),
    ["1.day: must be a day that exists", "2.age: must not be null"],
  );
  assert.deepEqual(await issuesFrom(Form.create({ ...good, code: "bbb" }, { validate: false })), [
    "code: must be at most 2 characters long",
  ]);
  assert.equal(await Form.query().count(), 0);
  const form = await Form.create({ ...good, code: "b" }, { validate: false });
  assert.deepEqual(await form.validate(), [{ path: "code", message: "is not in the right format" }]);
  assert.deepEqual(await issuesFrom(Form.where({ age: 1 }).update({ code: "c" })), [
    "code: is not in the right format",
  ]);
  assert.equal(await Form.where({ age: 1 }).update({ code: "c" }, { validate: false }), 1);
});

onEveryDatabase("each built-in rule takes the good values, refuses the bad and skips null", async (db) => {
  @Model()
  class Profile extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "text", nullable: true }) @Validate(rules.length({ min: 2, max: 3 }))
    length?: string;
    @Column({ type: "integer", nullable: true }) @Validate(rules.range({ min: 0, max: 10 }))
    number?: number;
    @Column({ type: "decimal", nullable: true }) @Validate(rules.range({ max: "9.5" }))
    decimal?: string;
    @Column({ type: "timestamp", nullable: true }) @Validate(rules.range({ min: new Date(5) }))
    instant?: Date;
    @Column({ type: "text", nullable: true }) @Validate(rules.format(/^a+$/g))
    format?: string;
    @Column({ type: "text", nullable: true }) @Validate(rules.email())
    email?: string;
    @Column({ type: "text", nullable: true }) @Validate(rules.url())
    url?: string;
    @Column({ type: "text", nullable: true }) @ValidateMultiple([rules.inclusion(["a", "b"]), rules.exclusion(["b"])])
    choice?: string;
  }
  await db.sync(Profile);
  const cases: Record<string, [good: unknown[], bad: unknown[]]> = {
    length: [["ab", "😀😀😀"], ["", "😀", "abcd"]],
    number: [[0, 10], [-1, 11]],
    decimal: [["9.50", "-10"], ["10", "9.50000000000000000001"]],
    instant: [[new Date(5)], [new Date(4)]],
    format: [["a", "a", "aa"], ["ab"]],
    email: [["a+b@c.example"], ["a", "a@b", "a b@c.d", "a@b..c"]],
    url: [["https://a.example/b?c"], ["a.example", "javascript:alert(1)", " https://a.example"]],
    choice: [["a"], ["b", "c"]],
  };
  for (const [name, [good, bad]] of Object.entries(cases)) {
    await Profile.createMany([...good, null, undefined].map((value) => ({ [name]: value })));
    const issues = await issuesFrom(Profile.createMany(bad.map((value) => ({ [name]: value }))));
    assert.deepEqual(issues.map((issue) => issue.split(":")[0]), bad.map((_, i) => `${i}.${name}`));
  }
});

onEveryDatabase("confirmation, uniqueness, async and cross-field rules", async (db) => {
  @Model()
  @Validate({
    validator: (row: Login) => row.password !== row.name,
    message: "must differ from the name",
    path: "password",
  })
  class Login extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "integer", defaultValue: 1 })
    team!: number;
    @Column({ type: "varchar" })
    @Validate(rules.uniqueness({ scope: ["team"] }))
    @Validate({ validator: async (name: string) => !await User.where({ name }).exists(), message: "is a user's" })
    name!: string;
    @Column({ type: "varchar" }) @Validate(rules.confirmation("again", { message: "was mistyped" }))
    password!: string;
    again?: string;
  }
  await db.sync(Login, User);
  await User.create({ name: "Bo" });
  const ada = { name: "Ada", password: "x", again: "x" };
  await Login.create({ ...ada, team: 1 });
  await Login.create({ ...ada, team: 2 });
  assert.deepEqual(await issuesFrom(Login.create({ ...ada, team: 1 })), ["name: is already taken"]);
  assert.deepEqual(await issuesFrom(Login.create(ada)), ["name: is already taken"], "the default counts in the scope");
  assert.deepEqual(await issuesFrom(Login.create({ name: "Bo", password: "Bo" })), [
    "name: is a user's",
    "password: was mistyped",
    "password: must differ from the name",
  ]);
  const stored = await Login.where({ team: 2 }).firstOrFail();
  await stored.assign({ team: 3 }).save();
  await Login.upsert({ ...ada, id: stored.id, team: 3 });
  assert.deepEqual(await issuesFrom(stored.assign({ team: 1, password: "y" }).save()), [
    "name: is already taken",
    "password: was mistyped",
  ]);
});

onEveryDatabase("Zod and Valibot schemas check a field or the whole row", async (db) => {
  @Model()
  @Validate(
    z.object({ low: z.number(), high: z.number() }).refine(({ low, high }) => low <= high, {
      message: "is too low",
      path: ["high"],
    }),
  )
  class Range extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "integer" })
    @Validate(v.pipeAsync(v.number(), v.checkAsync((n) => Promise.resolve(n % 2 === 0), "is odd")))
    low!: number;
    @Column({ type: "integer" })
    high!: number;
    @Column({ type: "json" })
    @ValidateMultiple([
      z.object({ tags: z.array(z.string().min(2, "is short")) }),
      v.object({ tags: v.array(v.pipe(v.string(), v.maxLength(3, "is long"))) }),
    ])
    meta!: { tags: string[] };
  }
  await db.sync(Range);
  await Range.create({ low: 2, high: 3, meta: { tags: ["ok"] } });
  assert.deepEqual(await issuesFrom(Range.create({ low: 3, high: 2, meta: { tags: ["a", "long"] } })), [
    "low: is odd",
    "meta.tags.0: is short",
    "meta.tags.1: is long",
    "high: is too low",
  ]);
});

onEveryDatabase("a nested create reports the problems of all its rows, each under its path", async (db) => {
  await db.sync(...BLOG);
  const bad = { title: " ", author: {}, comments: [{ body: "fine" }, {}, { body: untyped(1) }], tags: [{}], cover: {} };
  const nested = [
    "comments.1.body: is required",
    "comments.2.body: must be a string, not a number",
    "tags.0.label: is required",
    "cover.url: is required",
  ];
  const all = ["title: A post needs a title", "author.name: is required", ...nested];
  assert.deepEqual(await issuesFrom(Post.create(bad)), all);
  assert.deepEqual((await new Post().assign(bad).validate()).map(({ path, message }) => `${path}: ${message}`), all);
  assert.deepEqual(await issuesFrom(Post.create({ ...bad, title: "Fine", author: { name: "Ada" } })), nested);
  assert.deepEqual(
    await issuesFrom(
      User.createMany([{ name: "Ada", posts: [{ title: "a", comments: [{}] }] }, { name: "Bo", posts: [{}] }]),
    ),
    ["0.posts.0.comments.0.body: is required", "1.posts.0.title: is required"],
  );
  for (const model of BLOG) assert.equal(await model.query().count(), 0);

  @Model()
  class Branch extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "text" })
    name!: string;
    @Column({ type: "text" })
    slug!: string;
    @ManyToOne(() => Branch, (branch) => branch.twigs)
    stem!: Branch;
    @OneToMany(() => Branch, (branch) => branch.stem)
    twigs!: Branch[];
    @BeforeValidate()
    fill() {
      this.slug = "filled";
    }
  }
  @Model()
  class Leaf extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "integer" })
    branchId!: number;
    @Column({ type: "text" })
    @Validate({ validator: (_: string, leaf: Leaf) => Branch.where({ id: leaf.branchId }).exists() })
    colour!: string;
    @ManyToOne(() => Branch)
    branch!: Branch;
  }
  await db.sync(Branch, Leaf);
  // This rule needs a key, which it only gets from a parent that is valid.
  assert.deepEqual(await issuesFrom(Leaf.create({ colour: "red", branch: {} })), ["branch.name: is required"]);
  await Leaf.create({ colour: "red", branch: { name: "a" } });
  assert.deepEqual(await issuesFrom(Branch.create({ twigs: [{ name: "a" }, {}] })), [
    "name: is required",
    "twigs.1.name: is required",
  ]);
});

onEveryDatabase("an upsert's uniqueness rule sees the rows that have NULL in its `on` field", async (db) => {
  @Model()
  class Handle extends BaseModel {
    @PrimaryKey()
    id!: number;
    @Column({ type: "varchar", nullable: true, unique: true })
    email!: string | null;
    @Column({ type: "varchar" }) @Validate(rules.uniqueness())
    name!: string;
  }
  await db.sync(Handle);
  await Handle.create({ name: "ada" });
  const upsert = (name: string) => Handle.upsert({ email: "a@example.com", name }, { on: ["email"] });
  assert.deepEqual(await issuesFrom(upsert("ada")), ["name: is already taken"]);
  assert.equal((await upsert("bo")).id, (await upsert("bo")).id);
});
