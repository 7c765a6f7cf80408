/** What a database holds besides its tables. */
import type { Run } from "./dialect.ts";
import type { TableDescription } from "./table.ts";

export interface Catalog {
  /** The views that the connection can see, each with its columns and its `view`. */
  views(run: Run): Promise<TableDescription[]>;
}
