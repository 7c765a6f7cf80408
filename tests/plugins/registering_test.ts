import assert from "node:assert/strict";
import {
  ConfigError,
  type DatabaseConfig,
  DatabaseFactory,
  ORM,
  PostgresAdapter,
  SQLiteAdapter,
  syncSchema,
} from "../../mod.ts";
import { MySQLAdapter, MySQLPlugin } from "../../src/dialects/mysql/mod.ts";
import { refuses, untyped } from "../support/assertions.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { Book, Shelf } from "./models.ts";
import { plugged } from "./support.ts";

const command = { about: "Does nothing", run() {} };

onEveryDatabase("a plugin adds a database under its own name and URL scheme", async (db) => {
  const connected: string[] = [];
  class AcmeAdapter extends db.pick({ sqlite: SQLiteAdapter, postgres: PostgresAdapter, mysql: MySQLAdapter }) {
    constructor(config: DatabaseConfig | string) {
      super({ acquireTimeout: 5000, ...typeof config === "string" ? { url: config } : config });
    }
    override async connect() {
      await super.connect();
      connected.push("acme");
    }
  }
  const url = db.url.replace(/^\w+/, "acme");
  {
    using _ = plugged(() => DatabaseFactory.registerAdapter("acme", AcmeAdapter));
    await using adapter = DatabaseFactory.createAdapter(url);
    await adapter.connect();
    await syncSchema(adapter, [Shelf, Book]);
    await Shelf.using(adapter).create({ name: "s", books: [{ title: "a" }] });
    assert.ok(DatabaseFactory.createAdapter({ url: db.url, database: "acme" }) instanceof AcmeAdapter);
  }
  assert.deepEqual([connected, await Book.query().pluck("title")], [["acme"], ["a"]]);
  await refuses(() => DatabaseFactory.createAdapter(url), ConfigError, /No adapter is registered/);
});

Deno.test("duplicates are refused by name, but a database's plugin may be made twice", async () => {
  using _ = plugged(() => ORM.addCommand("a:b", command), "first");
  await refuses(
    () => plugged(() => ORM.addCommand("a:b", command), "second"),
    ConfigError,
    /"first", and by .*"second"/,
  );
  await refuses(
    () => plugged(() => ORM.addHooks({ afterSave() {} }), "first"),
    ConfigError,
    /Another plugin named "first"/,
  );
  using _again = plugged(new MySQLPlugin());
  assert.ok(DatabaseFactory.createAdapter("mysql://127.0.0.1/shop") instanceof MySQLAdapter);
});

Deno.test("a plugin that fails leaves nothing behind, and those that wait for it wait to the end", async () => {
  let attempts = 0;
  const plugin = {
    name: "flaky",
    async initialize() {
      await new Promise((resolve) => setTimeout(resolve));
      ORM.addCommand("flaky", command);
      if (++attempts === 1) throw new RangeError("not yet");
    },
  };
  await refuses(() => ORM.initialize([plugin]), RangeError);
  ORM.initialize([plugin]);
  await ORM.initialize([plugin]);
  assert.equal(attempts, 2);
  await refuses(() => ORM.addCommand("flaky", command), ConfigError, /by the plugin "flaky", and by the application/);
  ORM.remove(plugin);
  ORM.addCommand("flaky", command)();
});

Deno.test("a bad shape is refused with its fix", async () => {
  const cases: [() => unknown, RegExp][] = [
    [() => ORM.addHooks(untyped({ afterSaved() {} })), /Did you mean "afterSave"/],
    [() => ORM.addHooks(untyped({ afterSave: true })), /"afterSave" must be a function/],
    [() => ORM.addHooks({}), /needs a hook/],
    [() => ORM.addMiddleware(untyped({})), /takes a function/],
    [() => ORM.addCommand("Two words", command), /lower-case words/],
    [() => ORM.addCommand("a", untyped({ about: "x" })), /function "run"/],
    [() => ORM.addCommand("a", untyped({ ...command, arguments: "KEY" })), /list of single words/],
    [() => ORM.addCommand("a", { ...command, options: { "--x": { about: "x" } } }), /no leading dash/],
    [() => ORM.addCommand("a", untyped({ ...command, options: { x: {} } })), /--x to have a text "about"/],
    [() => DatabaseFactory.registerAdapter("", SQLiteAdapter), /takes a name/],
    [() => ORM.remove(untyped("mysql")), /plugin instance/],
  ];
  for (const [work, message] of cases) await refuses(work, ConfigError, message);
});
