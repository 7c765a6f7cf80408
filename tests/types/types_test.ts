/** The compiler is the judge here: `deno test` checks this file, and the functions in it are never called. */
import {
  and,
  BaseModel,
  BeforeSave,
  between,
  Column,
  contains,
  CreatedAt,
  type DatabaseAdapter,
  decrement,
  endsWith,
  every,
  field,
  type Filter,
  gt,
  gte,
  has,
  ilike,
  incoming,
  increment,
  isNull,
  jsonPath,
  like,
  lt,
  lte,
  ManyToMany,
  ManyToOne,
  Model,
  type ModelClass,
  ne,
  none,
  not,
  notOneOf,
  oneOf,
  OneToMany,
  or,
  PrimaryKey,
  type Query,
  type Repository,
  skip,
  some,
  sql,
  startsWith,
  syncSchema,
  Validate,
  type Values,
} from "../../mod.ts";
import { Comment, Post, Tag, User } from "../support/blog.ts";
import { manyModels } from "../support/many_models.ts";
import { makeProject } from "../support/projects.ts";

type Same<A, B> = (<X>() => X extends A ? 1 : 2) extends (<X>() => X extends B ? 1 : 2) ? true : false;

/** `typeOf(value).is<Type>()` compiles only if that is exactly its type. */
declare function typeOf<Actual>(
  value: Actual,
): { is<Expected>(...wrong: Same<Actual, Expected> extends true ? [] : [never]): void };

enum Plan {
  Free = "free",
  Paid = "paid",
}

interface Address {
  city: string;
  lines?: string[];
}

@Model()
class Account extends BaseModel {
  @PrimaryKey({ type: "bigint" })
  id!: bigint;
  @Column({ type: "enum", values: Object.values(Plan) })
  plan!: Plan;
  @Column({ type: "enum", values: ["on", "off"] })
  state: "on" | "off" = "on";
  @Column({ type: "json" })
  address!: Address;
  @Column({ type: "json", nullable: true })
  // deno-lint-ignore no-explicit-any
  anything: any;
  @Column({ type: "json", nullable: true })
  unknown: unknown;
  @Column({ type: "json" })
  settings!: Record<string, unknown>;
  @Column({ type: "json" })
  history!: Address[];
  @Column({ type: "text", array: true })
  labels!: string[];
  @Column({ type: "decimal" })
  balance!: string;
  @Column({ type: "integer", nullable: true })
  visits?: number;
  @Column({ type: "timestamp", nullable: true })
  closedAt?: Date;
  @Column({ type: "bytes", nullable: true })
  photo!: Uint8Array | null;
  @ManyToOne(() => User)
  owner?: User | null;
  @ManyToMany(() => Tag)
  tags?: Tag[];

  static open() {
    return this.where({ closedAt: null });
  }

  static async ofPlan(plan: Plan): Promise<Account[]> {
    return await Account.open().where({ plan }).all();
  }

  @BeforeSave({ if: (account: Account) => account.isDirty("plan") })
  async useOwnMethods(): Promise<void> {
    if (this.isDirty("address") || this.isDirty("owner")) this.assign({ state: "off" }).assign({ visits: 1 });
    await this.increment("visits");
    await this.related("tags").add(new Tag());
    typeOf(await this.related("tags").create({ label: "a" })).is<Tag>();
    // @ts-expect-error no such field
    this.isDirty("adress");
    // @ts-expect-error not a choice
    this.assign({ state: "dim" });
  }

  override async save(): Promise<void> {
    await super.save();
  }

  override toJSON(): Record<string, unknown> {
    const { balance: _, ...rest } = super.toJSON();
    return rest;
  }
}

export async function acceptedFilters(
  maybe: string | undefined,
  nullable: string | null,
  flag: boolean,
  ids: number[],
) {
  const plain = { published: true, views: gt(1), summary: null };
  const logic = or({ published: true }, { views: gt(1) });
  const nested = { comments: some({ body: contains("a") }), author: { name: startsWith("A") } };
  const annotated: Filter<Post> = or({ title: "a" }, not({ tags: none() }));
  const list: Filter<Post>[] = [plain, { title: "a" }];
  Post.where(plain).where(logic).where(nested).where(annotated).where(and(...list)).where(or(...list));
  Post.where(or(...ids.map((id) => ({ id })))).where(and(plain, logic, not(nested)));
  Post.where({ title: maybe ?? skip, summary: nullable, views: flag ? gt(1) : skip }).where(flag ? plain : skip);
  Post.where(flag ? { title: "a" } : {}).where({ ...(flag && { published: true }) });
  Post.where({ id: oneOf(ids), authorId: notOneOf(new Set([1])), summary: oneOf(["a", null]), title: oneOf([]) });
  Post.where({
    views: or(lt(1), between(2, 3), 7),
    summary: not(isNull()),
    title: not(like("a%")),
    published: ne(true),
  });
  Post.where({ summary: ne(null), title: and(ilike("a"), not(endsWith("b"))), createdAt: lte(new Date()) });
  Post.where({ author: new User(), cover: null }).where({ cover: not(null) }).where({ cover: isNull() });
  Post.where({ cover: ne(null) }).where({ author: or({ name: "a" }, { posts: every({ published: true }) }) });
  Post.where(not(or({ comments: some(or({ body: "a" }, not({ post: { tags: some({ label: "b" }) } }))) }, { id: 1 })));
  Post.where({ comments: and(some({ body: "a" }), not(some({ body: "b" }))) });
  Post.where({ views: gt(field("id")), authorId: oneOf(User.query().select(["id"])) }).where(sql`1 = 1`);
  Post.query().include({
    author: {
      posts: (q) => q.where(or({ views: gt(1) }, not({ tags: some({ label: "a" }) }))).include({ cover: true }),
    },
    comments: (q) => q.where({ body: contains("a") }).select(["id"]),
    tags: flag,
  });
  const includes = { author: true, comments: true };
  Post.query().include(includes).orderBy("author.name", "desc");

  Account.where({ plan: Plan.Free, state: oneOf(["on", "off"]), id: gt(1n), balance: gte("1.5"), labels: has("a") });
  Account.where({ plan: oneOf([Plan.Free]), state: ne("on"), closedAt: null, visits: gt(1), owner: null });
  Account.where({
    address: jsonPath("city", "Oslo"),
    anything: jsonPath(["a", 0], gt(1)),
    unknown: 1,
    settings: { a: 1 },
  });
  Account.where({ address: { city: "Oslo" }, owner: { name: "a" }, tags: some(), photo: new Uint8Array() });
  await Account.create({
    address: { city: "Oslo" },
    anything: [1],
    unknown: "a",
    history: [],
    closedAt: null,
    visits: undefined,
    owner: null,
  });
  await Account.where({ id: 1n }).update({
    visits: increment(),
    balance: decrement("1.5"),
    owner: null,
    closedAt: null,
  });
  await Post.upsert({ title: "a" }, { on: ["title"], update: { views: sql`${incoming("views")} + 1` } });
  await Post.create(Post.pick({}, ["title", "summary"]));
}

export async function results(post: Post) {
  typeOf(await Post.findById("7")).is<Post | null>();
  typeOf(await Post.create({})).is<Post>();
  typeOf(await post.author).is<User>();
  typeOf(post.assign({ title: "a" })).is<Post>();
  typeOf(await Post.query().pluck("summary")).is<(string | null)[]>();
  typeOf(await Post.query().select(["id", "summary"]).all()).is<{ id: number; summary: string | null }[]>();
  typeOf((await Account.query().firstOrFail()).address).is<Address>();
  typeOf(await Account.query().pluck("address")).is<Address[]>();
  typeOf(await Account.query().sum("id")).is<bigint>();
  typeOf(await Account.query().avg("balance")).is<string | null>();
  typeOf(await Post.query().max("createdAt")).is<Date | null>();
  typeOf((await Post.query().withCount("tags").firstOrFail()).tagsCount).is<number>();
  typeOf((await Post.query().select(["id"]).include({ author: true }).firstOrFail()).author).is<User>();
  typeOf((await Post.query().groupBy("authorId").aggregate({ n: { count: "*" } }).all())[0].n).is<number>();
  const posts: Post[] = await Post.query().include({ author: true }).all();
  let query = Post.query();
  if (posts.length > 0) query = query.where({ id: 1 }).include({ author: true }).withCount("tags").limit(1);
  for await (const row of query.stream()) await row.increment("views");
  await (await query.include({ tags: true }).firstOrFail()).assign({ title: "a" }).related("tags").set([]);
}

export async function genericHelpers(adapter: DatabaseAdapter) {
  async function require<T extends BaseModel>(model: ModelClass<T>, id: number): Promise<T> {
    return await model.findById(id) ?? await model.using(adapter).query().firstOrFail();
  }
  function list<T extends BaseModel>(model: ModelClass<T>, filter: Filter<T>): Promise<T[]> {
    return model.where(filter).all();
  }
  function insert<T extends BaseModel>(model: ModelClass<T>, values: Values<T>): Promise<T> {
    return model.create(values);
  }
  const firstTen = <T>(query: Query<T>) => query.limit(10);
  const saveAll = (rows: BaseModel[]) => Promise.all(rows.map((row) => row.save(adapter)));
  typeOf(await require(Post, 1)).is<Post>();
  typeOf(await list(Post, { title: "a" })).is<Post[]>();
  await saveAll([await insert(User, { name: "a" }), new Account(), ...await firstTen(Post.query()).all()]);
  const repository: Repository<Post> = Post.using(adapter);
  repository.query().scope(firstTen);
  for (const model of [User, Post, Account]) await model.query().delete({ all: true });
  for (const model of [User, Post]) (await model.where({ id: 1 }).first() ?? await model.findById(1))?.id;
  const models: ModelClass[] = [User, Post, Account];
  const classes: (typeof BaseModel)[] = [User, Post, Account];
  await syncSchema(adapter, [...models, ...classes]);
  await models[0].query().count();
}

export async function otherSpellings(
  partial: Partial<Post>,
  key: "title" | "views",
  descending: boolean,
  text: string,
) {
  const TEXT = { type: "text", nullable: true } as const;
  interface Shown {
    id: number;
  }
  @Model({ defaultScope: { title: ne("") } })
  class Article extends BaseModel {
    @PrimaryKey()
    readonly id?: number;
    @Column(TEXT) @Validate({ validator: (title) => title.length > 1 })
    title: string | null = null;
    @Column({ type: "enum", values: ["a", "b"] }) @Validate({ validator: (value: unknown) => value !== "" })
    kind!: string;
    @Column({ type: "integer" })
    stars!: 1 | 2 | 3;
    @OneToMany(() => Comment)
    comments: Comment[] = [];
    private secret = 1;
    constructor(title?: string) {
      super();
      this.title = title ?? null;
    }
    @BeforeSave({ if: (article) => article.title })
    protected tidy() {
      return this.isDirty("title") && this.secret > 0;
    }
    override async save(adapter: DatabaseAdapter) {
      await super.save(adapter);
    }
    override toJSON(): Shown {
      return { id: super.toJSON().id };
    }
  }
  await Article.where({ stars: oneOf([1, 2]), kind: text }).where({ stars: between(1, 2) }).update({ stars: 3 });
  await Post.create(partial);
  await Post.where(partial as Partial<Pick<Post, "id" | "summary">>).orderBy(key, descending ? "DESC" : "ASC").update({
    [key]: text,
  });
  await Post.createMany(
    [{ title: "a", summary: null }, { title: "b", summary: "c" }].map((row) => ({ ...row, authorId: 1 })),
  );
  await Object.assign(new Post(), { title: "a" }).save();
  const filter: Filter<Post> = {};
  const growing: Filter<Post>[] = [filter];
  if (text) growing.push({ title: contains(text) }, { [key]: text });
  const fields = ["id", "title"] as const;
  const [{ title }] = await Post.where(and(...growing)).select(fields).all();
  const recent = (query: Query<Comment>) => query.orderBy("id", "DESC").limit(3);
  const { comments } = await Post.where({ title }).include({ comments: recent }).firstOrFail();
  await Comment.where({ id: oneOf(comments.map((comment) => comment.id)) }).delete();
}

export async function rejectedQueries(post: Post) {
  // @ts-expect-error no such field
  Post.where({ titel: "a" });
  // @ts-expect-error the wrong type
  Post.where({ views: "1" });
  // @ts-expect-error the wrong type in an operator
  Post.where({ views: gt("1") });
  // @ts-expect-error the wrong type in a list
  Post.where({ views: oneOf(["1"]) });
  // @ts-expect-error a number is no text
  Post.where({ views: contains("1") });
  // @ts-expect-error operators are functions
  Post.where({ views: { gt: 1 } });
  // @ts-expect-error no such field, inside or
  Post.where(or({ title: "a" }, { titel: "b" }));
  // @ts-expect-error no such field, inside some
  Post.where({ comments: some({ bdy: "a" }) });
  // @ts-expect-error no such field, in a to-one relation
  Post.where({ author: { nme: "a" } });
  // @ts-expect-error a to-many relation needs some, every or none
  Post.where({ comments: { body: "a" } });
  // @ts-expect-error a method is no field
  Post.where({ save: null });
  // @ts-expect-error not a choice
  Account.where({ state: "dim" });
  // @ts-expect-error no such field
  Post.query().orderBy("titel");
  // @ts-expect-error many rows have no one value
  Post.query().orderBy("comments.body");
  // @ts-expect-error no such direction
  Post.query().orderBy("title", "UP");
  // @ts-expect-error a field is no relation
  Post.query().include({ author: true, title: true });
  // @ts-expect-error no such relation, nested
  Post.query().include({ author: { psts: true } });
  // @ts-expect-error no such field in the included query
  Post.query().include({ comments: (q) => q.orderBy("title") });
  // @ts-expect-error a relation cannot be plucked
  Post.query().pluck("author");
  // @ts-expect-error it was not selected
  (await Post.query().select(["id"]).firstOrFail()).title;
  // @ts-expect-error selected rows are plain
  (await Post.query().select(["id"]).firstOrFail()).save();
  // @ts-expect-error not a number
  Post.query().sum("published");
  // @ts-expect-error no such field
  Post.create({ titel: "a" });
  // @ts-expect-error the wrong type, nested
  Post.create({ comments: [{ body: 1 }] });
  // @ts-expect-error it is not nullable
  Post.create({ title: null });
  // @ts-expect-error a JSON column keeps its field's type
  Account.create({ address: { city: 1 } });
  // @ts-expect-error no such field
  Post.upsert({}, { on: ["titel"] });
  // @ts-expect-error a boolean cannot be added to
  Post.query().update({ published: increment() });
  // @ts-expect-error a boolean cannot be added to
  post.increment("published");
  // @ts-expect-error a row of another model
  post.related("tags").add(new User());
  // @ts-expect-error not a to-many relation
  post.related("author");
}

export function rejectedDeclarations() {
  return class extends BaseModel {
    // @ts-expect-error an integer is a number
    @Column({ type: "integer" })
    a!: string;
    // @ts-expect-error a decimal is a string
    @Column({ type: "decimal" })
    b!: number;
    // @ts-expect-error a date is a string
    @Column({ type: "date" })
    c!: Date;
    // @ts-expect-error a bigint is a bigint
    @Column({ type: "bigint" })
    d!: number;
    // @ts-expect-error an array needs array: true
    @Column({ type: "text" })
    e!: string[];
    // @ts-expect-error array: true needs an array
    @Column({ type: "text", array: true })
    f!: string;
    // @ts-expect-error no such type
    @Column({ type: "string" })
    g!: string;
    // @ts-expect-error a uuid is a string
    @PrimaryKey({ type: "uuid" })
    h!: number;
    // @ts-expect-error another model
    @ManyToOne(() => User)
    i!: Post;
    // @ts-expect-error a to-many relation is a list
    @OneToMany(() => Post)
    j!: Post;
    // @ts-expect-error no such inverse
    @ManyToOne(() => User, (user) => user.psts)
    k!: User;
    // @ts-expect-error a time is a Date
    @CreatedAt()
    l!: string;
  };
}

Deno.test("100 related models compile, and their filters are still checked", async () => {
  await using project = await makeProject({ "models.ts": manyModels(100) });
  await project.deno(["check", "models.ts"]);
});
