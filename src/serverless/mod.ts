export type { MigrateResult } from "./migrations.ts";
