/** The tables in which other migration tools keep their history. */
import { isPointedAt, type TableDescription } from "../../sql/table.ts";

/** In lower case. A column that ends in `?` is in only some versions or set-ups of the tool. */
const HISTORIES: readonly (readonly [tool: string, table: string, columns: string])[] = [
  ["TypeORM", "migrations", "id timestamp name"],
  ["TypeORM", "typeorm_metadata", "type database schema table name value"],
  ["Drizzle", "__drizzle_migrations", "id hash created_at name? applied_at?"],
  [
    "Prisma",
    "_prisma_migrations",
    "id checksum finished_at migration_name logs rolled_back_at started_at applied_steps_count",
  ],
  ["Knex", "knex_migrations", "id name batch migration_time"],
  ["Knex", "knex_migrations_lock", "index? is_locked"],
  ["Kysely", "kysely_migration", "name timestamp"],
  ["Kysely", "kysely_migration_lock", "id is_locked"],
  ["Sequelize", "sequelizemeta", "name createdat? updatedat?"],
  ["MikroORM", "mikro_orm_migrations", "id name executed_at"],
  ["node-pg-migrate", "pgmigrations", "id name run_on"],
  [
    "Flyway",
    "flyway_schema_history",
    "installed_rank version description type script checksum installed_by installed_on execution_time success",
  ],
  [
    "Liquibase",
    "databasechangelog",
    "id author filename dateexecuted orderexecuted exectype md5sum description comments tag liquibase " +
    "contexts? labels? deployment_id?",
  ],
  ["Liquibase", "databasechangeloglock", "id locked lockgranted lockedby"],
  ["Rails", "ar_internal_metadata", "key value created_at updated_at"],
  ["Rails, Ecto, dbmate or golang-migrate", "schema_migrations", "version inserted_at? dirty?"],
  ["Django", "django_migrations", "id app name applied"],
  ["Alembic", "alembic_version", "version_num"],
  ["Laravel", "migrations", "id migration batch"],
];

function hasJust({ columns }: TableDescription, expected: readonly string[]): boolean {
  const names = columns.map(({ name }) => name.toLowerCase());
  return expected.every((name) => name.endsWith("?") || names.includes(name)) &&
    names.every((name) => expected.includes(name) || expected.includes(`${name}?`));
}

/** The tool that keeps its history in `table`. A name is not enough, and what has a foreign key either way is data. */
export function keeperOf(table: TableDescription, all: readonly TableDescription[]): string | undefined {
  const [tool] =
    HISTORIES.find(([, name, columns]) => name === table.name.toLowerCase() && hasJust(table, columns.split(" "))) ??
      [];
  if (!tool || table.view || table.foreignKeys.length > 0) return undefined;
  return isPointedAt(table, all) ? undefined : tool;
}
