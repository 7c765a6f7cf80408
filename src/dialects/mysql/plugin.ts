import { DatabaseFactory } from "../factory.ts";
import type { Plugin } from "../plugins.ts";
import { MySQLAdapter } from "./adapter.ts";

/** Makes `database: "mysql"` and `mysql://` URLs work, for MySQL and for MariaDB. Pass it to `ORM.initialize`. */
export class MySQLPlugin implements Plugin {
  /** The name of the database that it adds. */
  readonly name: string = "mysql";

  /** Registers the adapter. The driver is not loaded until an adapter connects. */
  initialize(): void {
    DatabaseFactory.registerAdapter(this.name, MySQLAdapter);
  }
}
