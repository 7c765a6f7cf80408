/**
 * MySQL and MariaDB, as a plugin.
 *
 * ```ts
 * import { DatabaseFactory, ORM } from "@rex/orm";
 * import { MySQLPlugin } from "@rex/orm/mysql";
 * ORM.initialize([new MySQLPlugin()]);
 * DatabaseFactory.createAdapter("mysql://app@localhost/shop");
 * ```
 *
 * @module
 */
export { MySQLAdapter } from "./adapter.ts";
export { MySQLPlugin } from "./plugin.ts";
