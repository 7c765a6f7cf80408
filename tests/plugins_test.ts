import assert from "node:assert/strict";
import { ConfigError, DatabaseFactory, ORM } from "../mod.ts";
import * as mysql from "../src/dialects/mysql/mod.ts";
import { refuses, untyped } from "./support/assertions.ts";

Deno.test("MySQL is refused, with the fix, until its plugin is initialized", async () => {
  assert.deepEqual(Object.keys(mysql), ["MySQLAdapter", "MySQLPlugin"]);
  await refuses(() => DatabaseFactory.createAdapter("mysql://localhost/shop"), ConfigError, /new MySQLPlugin\(\)/);
  ORM.initialize([new mysql.MySQLPlugin()]);
  for (const config of ["mysql://localhost/shop", "mariadb://localhost/shop", { database: "mysql" }]) {
    assert.ok(DatabaseFactory.createAdapter(config) instanceof mysql.MySQLAdapter);
  }
  await refuses(() => DatabaseFactory.createAdapter("mysql://localhost/?ssl-mode=REQUIRED"), ConfigError, /ssl=true/);
});

Deno.test("a registered name works as a URL's scheme", () => {
  DatabaseFactory.registerAdapter("shop", mysql.MySQLAdapter);
  assert.ok(DatabaseFactory.createAdapter("shop://localhost/shop") instanceof mysql.MySQLAdapter);
});

Deno.test("plugins are initialized once each, in order, an async one before the next", async () => {
  const calls: string[] = [];
  const slow = { name: "slow", initialize: () => Promise.resolve().then(() => void calls.push("slow")) };
  const quick = { name: "quick", initialize: () => void calls.push("quick") };
  await ORM.initialize([slow, quick]);
  await ORM.initialize([quick, slow]);
  assert.deepEqual(calls, ["slow", "quick"]);
  await refuses(() => ORM.initialize(untyped([mysql.MySQLPlugin])), ConfigError, /instances/);
});
