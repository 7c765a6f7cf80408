import { Adapter } from "../../database/adapter.ts";
import { type DatabaseConfig, resolveConfig } from "../../database/config.ts";
import { Database } from "../../database/database.ts";
import { PostgresDriver } from "./driver.ts";

export class PostgresAdapter extends Adapter {
  constructor(config: DatabaseConfig | string) {
    super(new Database(resolveConfig(config), (resolved) => new PostgresDriver(resolved)));
  }
}
