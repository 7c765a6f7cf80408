import { Adapter } from "../../database/adapter.ts";
import { type DatabaseConfig, resolveConfig } from "../../database/config.ts";
import { Database } from "../../database/database.ts";
import type { AdapterClass } from "../factory.ts";
import { MySQLDriver } from "./driver.ts";

/** The adapter for MySQL and MariaDB: `DatabaseFactory.registerAdapter("mysql", MySQLAdapter)`. */
export const MySQLAdapter: AdapterClass = class MySQLAdapter extends Adapter {
  /** Takes a config or a `mysql://` URL. It connects on `connect()`. */
  constructor(config: DatabaseConfig | string) {
    super(new Database(resolveConfig(config), (resolved) => new MySQLDriver(resolved)));
  }
};
