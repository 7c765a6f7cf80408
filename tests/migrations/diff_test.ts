import assert from "node:assert/strict";
import { field, ManyToMany, ManyToOne, MigrationError, PrimaryKey, sql } from "../../mod.ts";
import { refuses } from "../support/assertions.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { assertAgree, generate, type Loose, migrate, model, planFor, runnerOf } from "../support/evolving.ts";

const TEXT = { type: "varchar", length: 20 } as const;
const allow = { allow: true };

async function rowsOf(db: TestDatabase, table: string, ...columns: string[]) {
  const names = sql.join(columns.map((name) => sql.identifier(name)));
  return (await db.adapter.execute(sql`SELECT ${names} FROM ${sql.identifier(table)} ORDER BY 1`)).rows.map(
    Object.values,
  );
}

async function withPosts(db: TestDatabase) {
  await migrate(db, [model("posts", { title: TEXT, note: { ...TEXT, nullable: true } })]);
  await db.adapter.execute(
    "INSERT INTO posts (title, note) VALUES ('Spring', 'a'), ('Summer rain', NULL), ('Fall', 'c')",
  );
}

onEveryDatabase("a drop stops with the rows at stake, and goes ahead with consent", async (db) => {
  await withPosts(db);
  const lean = [model("posts", { title: TEXT })];
  await refuses(
    () => generate(db, lean),
    MigrationError,
    /posts\.note loses its values in 2 rows[^]*--allow-data-loss/,
  );
  await refuses(() => generate(db, [model("tags")]), MigrationError, /table posts loses 3 rows/);
  await migrate(db, lean, allow);
  assert.deepEqual(await rowsOf(db, "posts", "title"), [["Fall"], ["Spring"], ["Summer rain"]]);
  assert.equal(await db.adapter.schema.hasColumn("posts", "note"), false);
  await migrate(db, [model("tags")], allow);
  assert.equal(await db.adapter.schema.hasTable("posts"), false);
});

onEveryDatabase("a drop and an add are flagged as a rename, and renamedFrom keeps the values", async (db) => {
  await withPosts(db);
  const note = { ...TEXT, nullable: true };
  await refuses(
    () => generate(db, [model("posts", { title: TEXT, remark: note })]),
    MigrationError,
    /rename to remark.*renamedFrom: "note"/,
  );
  await refuses(
    () => generate(db, [model("articles", { title: TEXT, note })]),
    MigrationError,
    /rename to articles.*renamedFrom: "posts"/,
  );
  // The old name of one column is the new name of another.
  const members = { note: { ...TEXT, renamedFrom: "title" }, remark: { ...note, renamedFrom: "note" } };
  await migrate(db, [model("articles", members, { renamedFrom: "posts" })]);
  assert.deepEqual(await rowsOf(db, "articles", "note", "remark"), [["Fall", "c"], ["Spring", "a"], [
    "Summer rain",
    null,
  ]]);
});

onEveryDatabase("a renamed model takes along its join table, its relations and its names", async (db) => {
  const blog = (name: string, relation: string, renamed = false) => {
    const Tag: Loose = model("tags");
    const Post = model(name, {
      state: { type: "enum", values: ["new", "old"], defaultValue: "new", index: true },
      [relation]: ManyToOne(() => Tag, renamed ? { renamedFrom: "topic" } : {}),
      tags: ManyToMany(() => Tag),
    }, renamed ? { renamedFrom: "posts" } : {});
    return [Post, Tag];
  };
  await migrate(db, blog("posts", "topic"));
  await db.adapter.execute(`INSERT INTO tags (id) VALUES (5); INSERT INTO posts (id, topic_id) VALUES (7, 5);
    INSERT INTO posts_tags (posts_id, tags_id) VALUES (7, 5)`);
  await migrate(db, blog("stories", "subject", true));
  assert.deepEqual(await rowsOf(db, "stories_tags", "stories_id", "tags_id"), [[7, 5]]);
  assert.deepEqual(await rowsOf(db, "stories", "id", "subject_id"), [[7, 5]]);
  // Nothing still holds a name that a new table of the old name needs.
  const [Story, Tag] = blog("stories", "subject", true);
  const state = { type: "enum", values: ["new"], index: true } as const;
  await migrate(db, [Story, Tag, model("posts", { state, topic: ManyToOne(() => Tag) })]);
});

onEveryDatabase("a type is altered in place, and a narrowing never cuts a value", async (db) => {
  await withPosts(db);
  const posts = (length: number) => [model("posts", { title: { ...TEXT, length }, note: { ...TEXT, nullable: true } })];
  assert.doesNotMatch(await migrate(db, posts(21)), /dropColumn/);
  await refuses(
    () => generate(db, posts(6)),
    MigrationError,
    /varchar\(21\) to varchar\(6\).*3 rows, of which 1 would not fit/,
  );
  await generate(db, posts(6), allow);
  await refuses(() => runnerOf(db).up(), MigrationError, /1 row that the new type cannot hold.*at most 6 characters/);
  assert.deepEqual(await rowsOf(db, "posts", "title"), [["Fall"], ["Spring"], ["Summer rain"]]);
  await db.adapter.execute("DELETE FROM posts WHERE title = 'Summer rain'");
  await runnerOf(db).up();
  await assertAgree(db, posts(6));
});

onEveryDatabase("NOT NULL is explained when rows would have no value", async (db) => {
  await withPosts(db);
  const note = { ...TEXT, nullable: true };
  for (const views of [{ type: "integer" }, { type: "integer", defaultValue: () => 1 }] as const) {
    await refuses(
      () => generate(db, [model("posts", { title: TEXT, note, views })], allow),
      MigrationError,
      /posts\.views is new and NOT NULL.*3 rows/,
    );
  }
  await refuses(
    () => generate(db, [model("posts", { title: TEXT, note: TEXT })], allow),
    MigrationError,
    /NULL in 1 row\./,
  );
  const filled = [model("posts", { title: TEXT, note: { ...TEXT, defaultValue: "none" } })];
  await refuses(() => generate(db, filled), MigrationError, /replaces NULL with its default in 1 row/);
  await migrate(db, filled, allow);
  assert.deepEqual(await rowsOf(db, "posts", "note"), [["a"], ["c"], ["none"]]);
});

onEveryDatabase("a migration from an empty database explains NOT NULL before it changes one with rows", async (db) => {
  await migrate(db, [model("posts")]);
  await generate(db, [model("posts", { note: { ...TEXT, nullable: true }, views: { type: "integer" } })]);
  await db.adapter.execute("INSERT INTO posts (id) VALUES (1)");
  await refuses(
    () => runnerOf(db).up(),
    MigrationError,
    /posts\.views is NOT NULL without a default, and the table has 1 row/,
  );
  assert.equal(await db.adapter.schema.hasColumn("posts", "note"), false);
});

onEveryDatabase("an enum gains a value and uses it at once, and old code still reads it", async (db) => {
  const orders = (values: string[]) =>
    model("orders", { state: { type: "enum", values, defaultValue: values.at(-1) } });
  const [Old, New] = [orders(["open"]), orders(["open", "held"])];
  await migrate(db, [Old]);
  await migrate(db, [New]);
  await New.create({});
  assert.deepEqual((await Old.query().all()).map((row) => row.toJSON()), [{ id: 1, state: "held" }]);
  await assert.rejects(db.adapter.execute("INSERT INTO orders (state) VALUES ('lost')"), { code: "CHECK_VIOLATION" });
  await refuses(() => generate(db, [Old]), MigrationError, /1 would not fit/);
});

onEveryDatabase("a native enum's new value is committed before it becomes the default", async (db) => {
  await db.adapter.execute(
    "CREATE TYPE mood AS ENUM ('low'); CREATE TABLE days (id serial PRIMARY KEY, mood mood NOT NULL)",
  );
  const days = (
    values: string[],
  ) => [model("days", { mood: { type: "enum", values, native: { postgres: "mood" }, defaultValue: values.at(-1) } })];
  assert.equal((await generate(db, days(["low", "it's up"]))).length, 2);
  await runnerOf(db).up();
  await assertAgree(db, days(["low", "it's up"]));
  await db.sync(...days(["low", "it's up", "high"]));
  assert.deepEqual((await db.adapter.execute("INSERT INTO days DEFAULT VALUES RETURNING mood")).rows, [{
    mood: "high",
  }]);
}, { only: "postgres" });

onEveryDatabase("what was made by hand is reported, left alone, and outlives a change of its table", async (db) => {
  await withPosts(db);
  await db.adapter.execute(`
    CREATE TABLE audit (title varchar(40));
    CREATE INDEX posts_title_idx ON posts (title);
    ALTER TABLE posts ADD COLUMN legacy integer;
    CREATE VIEW titles AS SELECT title FROM posts;
    CREATE VIEW short_titles AS SELECT title FROM titles WHERE length(title) < 5;
    ${
    db.pick({
      sqlite: "CREATE TRIGGER noted AFTER INSERT ON posts BEGIN INSERT INTO audit VALUES (NEW.title); END",
      mysql: "CREATE TRIGGER noted AFTER INSERT ON posts FOR EACH ROW INSERT INTO audit VALUES (NEW.title)",
      postgres:
        `CREATE FUNCTION noted() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO audit VALUES (NEW.title); RETURN NEW; END $$;
        CREATE TRIGGER noted AFTER INSERT ON posts FOR EACH ROW EXECUTE FUNCTION noted()`,
    })
  }`);
  const models = [model("posts", { title: { type: "varchar", length: 30, defaultValue: "Tea" } })];
  await generate(db, models, allow);
  await runnerOf(db).up();
  const { steps, leftAlone, mismatches } = await planFor(db, models);
  assert.deepEqual(steps, []);
  assert.deepEqual(leftAlone.toSorted(), [
    "the index posts_title_idx on posts",
    "the table audit",
    "the view short_titles",
    "the view titles",
  ]);
  assert.match(mismatches.join(), /posts\.legacy is in no model/);
  await db.adapter.execute("INSERT INTO posts (legacy) VALUES (1)");
  assert.deepEqual(await rowsOf(db, "audit", "title"), [["Tea"]]);
  assert.deepEqual(await rowsOf(db, "short_titles", "title"), [["Fall"], ["Tea"]]);
  await refuses(
    () => generate(db, [model("posts")], allow),
    MigrationError,
    /posts_title_idx uses it, which was made by hand/,
  );
});

onEveryDatabase(
  "a view that is put back keeps its grants and comments, and a materialized one is refused",
  async (db) => {
    await withPosts(db);
    await db.adapter.execute(`CREATE VIEW titles WITH (security_barrier) AS SELECT title FROM posts;
    GRANT SELECT ON titles TO PUBLIC; COMMENT ON COLUMN titles.title IS 'It''s shown';
    CREATE MATERIALIZED VIEW notes AS SELECT note FROM posts`);
    const facts = async () =>
      (await db.adapter.execute(
        "SELECT relacl::text, reloptions::text, col_description(oid, 1) FROM pg_class WHERE relname = 'titles'",
      )).rows;
    const before = await facts();
    await db.adapter.schema.alterColumn("posts", "title", { type: "text" });
    assert.deepEqual(await facts(), before);
    await refuses(
      () => db.adapter.schema.alterColumn("posts", "note", { type: "text", nullable: true }),
      MigrationError,
      /under notes/,
    );
  },
  { only: "postgres" },
);

onEveryDatabase("indexes, checks and foreign keys follow the models", async (db) => {
  const User = model("users");
  const posts = (more: boolean, least = 0) =>
    model(
      "posts",
      {
        views: { type: "integer", index: more },
        state: TEXT,
        author: ManyToOne(() => User, more ? { onDelete: "CASCADE" } : {}),
      },
      more
        ? {
          checks: { counted: sql`views>=${least} and state in ('a', 'b')` },
          indexes: [{ fields: ["state"], unique: true, where: sql`${field("views")} > ${least}`, name: "one_state" }],
        }
        : {},
    );
  await migrate(db, [User, posts(false)]);
  await migrate(db, [User, posts(true)]);
  assert.match(await migrate(db, [User, posts(true, 5)]), /dropCheck[^]*dropIndex[^]*createIndex[^]*addCheck/);
  await assert.rejects(db.adapter.execute("INSERT INTO posts (views, state) VALUES (4, 'a')"), {
    code: "CHECK_VIOLATION",
  });
  await migrate(db, [User, posts(false)]);
  await db.adapter.execute("INSERT INTO posts (views, state) VALUES (4, 'c')");
});

onEveryDatabase("names that are too long get a hash, and stay apart", async (db) => {
  const long = "ü".repeat(28);
  const User = model("users");
  const posts = (second: string) =>
    model(
      "posts",
      Object.fromEntries(["a", second].map((end) => [end, ManyToOne(() => User, { foreignKey: `${long}_${end}` })])),
    );
  await migrate(db, [User, posts("b")]);
  await refuses(
    () => db.adapter.schema.createIndex("users", { columns: ["id"], name: long.repeat(2) }),
    MigrationError,
    /over 63 bytes/,
  );
});

onEveryDatabase("the primary key can change in every way", async (db) => {
  const code = { ...TEXT, defaultValue: "x" };
  await migrate(db, [model("things", { code })]);
  await db.adapter.execute("INSERT INTO things (code) VALUES ('a'), ('b')");
  const key = PrimaryKey(code);
  await migrate(db, [model("things", { id: PrimaryKey({ type: "integer" }), code: key })]);
  await migrate(db, [model("things", { code })]);
  await db.adapter.execute("INSERT INTO things (code) VALUES ('c')");
  assert.deepEqual(await rowsOf(db, "things", "id", "code"), [[1, "a"], [2, "b"], [3, "c"]]);
  await migrate(db, [model("things", { id: null, code: key })], allow);
  await migrate(db, [model("things", { code })]);
  assert.deepEqual(await rowsOf(db, "things", "id", "code"), [[1, "a"], [2, "b"], [3, "c"]]);
});

onEveryDatabase("tables that point at each other are created and dropped", async (db) => {
  const Team: Loose = model("teams", { captain: ManyToOne(() => Player) });
  const Player: Loose = model("players", { team: ManyToOne(() => Team) });
  await migrate(db, [Team, Player]);
  await db.adapter.execute(
    "INSERT INTO teams (id) VALUES (1); INSERT INTO players VALUES (1, 1); UPDATE teams SET captain_id = 1",
  );
  await migrate(db, [model("other")], allow);
});

onEveryDatabase("computed columns and views follow the columns that they read", async (db) => {
  const shop = (type: "integer" | "bigint", factor: number) => [
    model("items", {
      price: { type },
      gross: { type: "bigint", computed: sql`${field("price")} * ${factor}`, index: true },
    }),
    model("dearest", {}, { view: sql`SELECT id FROM dear` }),
    model("dear", {}, { view: sql`SELECT id, price FROM items WHERE gross > ${factor}` }),
  ];
  await migrate(db, shop("integer", 2));
  await db.adapter.execute("INSERT INTO items (price) VALUES (1), (10)");
  await migrate(db, shop("bigint", 2));
  const [Item, Dearest] = shop("bigint", 3);
  await migrate(db, shop("bigint", 3));
  assert.deepEqual(await Item.query().orderBy("id" as never).pluck("gross" as never), [3n, 30n]);
  assert.deepEqual((await Dearest.query().all()).map((row) => row.toJSON()), [{ id: 2 }]);
  await migrate(db, [model("items", { price: { type: "bigint" }, gross: { type: "bigint" } })]);
  assert.equal(await db.adapter.schema.hasTable("dear"), false);
  assert.deepEqual((await rowsOf(db, "items", "gross")).map(Number), [3, 30]);
});

onEveryDatabase("a model in a schema, the default one too, converges and can move", async (db) => {
  const User = model("users", {}, { schema: "public" });
  const posts = (options: object) => model("posts", { author: ManyToOne(() => User) }, options);
  await migrate(db, [User, posts({ schema: "blog" })]);
  const text = await migrate(db, [User, posts({ schema: "old", renamedFrom: { schema: "blog", name: "posts" } })]);
  assert.match(text, /renameTable\(\{ schema: "blog", name: "posts" \}/);
});

onEveryDatabase("an adopted table loses what its model drops, but for the exceptions", async (db) => {
  await db.adapter.schema.createTable("posts", {
    columns: { id: { type: "integer", generated: true }, title: TEXT, extra: { ...TEXT, nullable: true } },
  });
  await refuses(
    () => generate(db, [model("posts", { heading: TEXT })]),
    MigrationError,
    /No model would read posts\.title.*rename to heading/,
  );
  assert.deepEqual(await generate(db, [model("posts")]), []);
  await db.adapter.schema.adopt("posts", { except: ["extra"] });
  assert.deepEqual((await planFor(db, [model("posts")])).steps.map((step) => step.text), [
    "drop the column posts.title",
  ]);
});

onEveryDatabase("NULLs that only another database has are not overwritten by a default", async (db) => {
  await db.sync(model("posts", { note: { ...TEXT, nullable: true } }));
  await generate(db, [model("posts", { note: { ...TEXT, defaultValue: "none" } })]);
  await db.adapter.execute("INSERT INTO posts (note) VALUES (NULL)");
  await refuses(() => runnerOf(db).up(), MigrationError, /posts\.note is NULL in 1 row/);
  assert.deepEqual(await rowsOf(db, "posts", "note"), [[null]]);
});

onEveryDatabase("down asks for a fill, before any step, where a blank might fail a check", async (db) => {
  await db.sync(model("lines", { qty: { type: "integer" }, note: TEXT }, { checks: { some: sql`qty > 0` } }));
  await db.adapter.execute(sql`INSERT INTO ${sql.identifier("lines")} (qty, note) VALUES (1, 'a')`);
  assert.match((await generate(db, [model("lines")], allow))[0], /a \{ fill: value \} that its constraints allow/);
  await runnerOf(db).up();
  await refuses(() => runnerOf(db).down(), MigrationError, /lines\.qty is NOT NULL without a default/);
  await assertAgree(db, [model("lines")]);
});

onEveryDatabase("pointing a relation at another model is a loss", async (db) => {
  const [User, Team] = [model("users"), model("teams")];
  const blog = (Owner: Loose) => [User, Team, model("posts", { owner: ManyToOne(() => Owner) })];
  await db.sync(...blog(User));
  await db.adapter.execute("INSERT INTO users (id) VALUES (1); INSERT INTO posts (owner_id) VALUES (1), (NULL)");
  await refuses(() => generate(db, blog(Team)), MigrationError, /at teams \(id\) in place of users \(id\).* 1 row\./);
});

onEveryDatabase("a loss says where renamedFrom belongs, and why one is ignored", async (db) => {
  const Tag = model("tags");
  const tags = (through: string) => ManyToMany(() => Tag, { through });
  await db.sync(Tag, model("posts", { title: TEXT, note: TEXT, tags: tags("tagged") }));
  const { losses } = await planFor(db, [
    Tag,
    model("posts", { title: { ...TEXT, renamedFrom: "note" }, tags: tags("labelled") }),
  ]);
  assert.match(losses[0], /posts\.note .*renamedFrom of title is ignored.*two migrations/);
  assert.match(losses[1], /give that relation renamedFrom: "tagged"/);
}, { only: "sqlite" });
