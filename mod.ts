/**
 * Rex-ORM: declare a model once, and get typed queries, migrations, a GraphQL API and live changes.
 * Importing this runs no third-party package; each loads when it is first used.
 *
 * @module
 */
export * from "./src/errors/errors.ts";

export { type Sql, sql, type Subquery } from "./src/sql/sql.ts";
export type { CompiledStatement } from "./src/sql/compiler.ts";
export type { ColumnDefinition } from "./src/sql/column_definition.ts";
export type { ForeignKeyDefinition, IndexDefinition, TableDefinition } from "./src/sql/table_definition.ts";
export type { ColumnType } from "./src/sql/value_type.ts";

export type { DatabaseConfig } from "./src/database/config.ts";
export type { DatabaseAdapter, ManualTransaction, QueryResult, TransactionOptions } from "./src/database/contract.ts";
export type { QueryEvent } from "./src/database/database.ts";
export { QueryBuilder } from "./src/database/builder/query_builder.ts";
export { DatabaseFactory, PostgresAdapter, SQLiteAdapter } from "./src/dialects/factory.ts";

export { Model, Model as Entity } from "./src/model/model_decorator.ts";
export {
  Column,
  Computed,
  CreatedAt,
  DeletedAt,
  PrimaryKey,
  UpdatedAt,
  Version,
} from "./src/model/column_decorators.ts";
export { ManyToMany, ManyToOne, OneToMany, OneToOne } from "./src/model/relation_decorators.ts";
export { Validate, ValidateMultiple } from "./src/model/rule_decorators.ts";
export * from "./src/model/hook_decorators.ts";
export { type CustomType, customType } from "./src/model/custom_type.ts";
export type { HookEvent } from "./src/model/hook_types.ts";
export type { AccessRules, AuthUser, ColumnOptions, ModelOptions, RelationOptions } from "./src/model/options.ts";
export type { ValidationRule } from "./src/model/validators.ts";

export { BaseModel, type SaveOptions } from "./src/query/base_model.ts";
export type { Page } from "./src/query/reading/cursors.ts";
export type { NumberedPage, Query } from "./src/query/query.ts";
export type { NearestOptions } from "./src/query/filters/nearest.ts";
export type { PlainOptions } from "./src/query/validation/plain_values.ts";
export type { JsonSchema } from "./src/protocol/json_schema.ts";
export type { Repository } from "./src/query/repository.ts";
export type { Filter, ModelClass, Updates, Values } from "./src/query/types.ts";
export { rules } from "./src/query/validation/rules.ts";
export {
  and,
  between,
  contains,
  decrement,
  endsWith,
  eq,
  every,
  field,
  gt,
  gte,
  has,
  ilike,
  incoming,
  increment,
  isNull,
  jsonPath,
  like,
  lt,
  lte,
  ne,
  none,
  not,
  notOneOf,
  oneOf,
  or,
  skip,
  some,
  startsWith,
} from "./src/query/filters/operators.ts";

export type { Plugin } from "./src/dialects/plugins.ts";
export type { FieldInfo, ModelInfo } from "./src/model/model_info.ts";
export type { GlobalHookEvent, GlobalHooks } from "./src/query/writing/global_hooks.ts";
export type { QueryCall, QueryChange, QueryMiddleware } from "./src/query/middleware.ts";
export type { CommandContext, PluginCommand } from "./src/plugins/commands.ts";
export { ORM } from "./src/plugins/orm.ts";

export { syncSchema, type SyncSchemaOptions } from "./src/migrations/sync_schema.ts";
export type { Migration } from "./src/migrations/migration.ts";
export {
  type MigrateOptions,
  MigrationRunner,
  type MigrationRunnerOptions,
  type MigrationStatus,
} from "./src/migrations/runner.ts";

export type { Authenticate } from "./src/serving/gatekeeper.ts";
export { jwt, type JwtOptions } from "./src/serving/jwt.ts";
export { type Change, type ChangeFeed, changeFeed, type ChangeFeedOptions } from "./src/changes/feed.ts";
export { refreshView } from "./src/changes/views.ts";
export type { CaptureOptions } from "./src/changes/options.ts";
export type { ChannelRules } from "./src/realtime/channel_rules.ts";
export type { MessageHandler, SyncOptions } from "./src/realtime/options.ts";
export { RealTimeSync } from "./src/realtime/real_time_sync.ts";
export {
  GraphQLSchemaGenerator,
  type ResolverContext,
  type Resolvers,
  type SchemaConfig,
  type SubscriptionResolver,
} from "./src/graphql/config.ts";
export { GraphQLServerWrapper } from "./src/graphql/server_wrapper.ts";
export { StatelessPoolManager } from "./src/serverless/pool/manager.ts";
export type { PoolConfig, PoolStats } from "./src/serverless/pool/pool.ts";
export { createHandler, type Handler, type HandlerOptions } from "./src/app/handler.ts";
