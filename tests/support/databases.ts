/** Runs one test on every real database, each time in a new, empty one. */
import { join } from "node:path";
import {
  type DatabaseAdapter,
  type DatabaseConfig,
  DatabaseFactory,
  type ModelClass,
  ORM,
  syncSchema,
} from "../../mod.ts";
import { MySQLPlugin } from "../../src/dialects/mysql/mod.ts";

ORM.initialize([new MySQLPlugin()]);

export type Kind = "sqlite" | "postgres" | "mysql";

export interface TestDatabase {
  readonly kind: Kind;
  readonly target: Target;
  readonly url: string;
  /** Connected and marked as the default, so models need no adapter. */
  readonly adapter: DatabaseAdapter;
  /** A folder that is removed after the test. */
  readonly folder: string;
  /** Another adapter on the same database, as another program would have. It is disconnected after the test. */
  connect(config?: DatabaseConfig): Promise<DatabaseAdapter>;
  sync(...models: ModelClass[]): Promise<void>;
  /** The SQL that `work` sends, without Rex's background work. */
  statements(work: () => unknown): Promise<string[]>;
  /** Picks what has to differ between databases, such as hand-written DDL. */
  pick<T>(choices: Record<Kind, T>): T;
}

export interface Options {
  readonly config?: DatabaseConfig;
  /** The databases to which the test cannot apply, each with the reason. "mysql" stands for "mysql8" too. */
  readonly skip?: Partial<Record<Kind | "mysql8", string>>;
  /** For a test of what just one database has. */
  readonly only?: Kind;
}

interface Target {
  readonly label: string;
  readonly kind: Kind;
  /** The variable that names the server. */
  readonly variable?: string;
  create(folder: string, cleanUp: AsyncDisposableStack): Promise<string>;
}

function serverTarget(kind: Kind, variable: string, setUp: (name: string) => string[], dropOptions = ""): Target {
  const administer = async (statements: string[]) => {
    await using admin = DatabaseFactory.createAdapter({ url: Deno.env.get(variable), poolSize: 1 });
    await admin.connect();
    for (const statement of statements) await admin.execute(statement);
  };
  return {
    label: kind,
    kind,
    variable,
    async create(_, cleanUp) {
      const name = `rex_test_${crypto.randomUUID().replaceAll("-", "")}`;
      await administer(setUp(name));
      cleanUp.defer(() => administer([`DROP DATABASE ${name}${dropOptions}`]));
      return Object.assign(new URL(Deno.env.get(variable)!), { pathname: name }).href;
    },
  };
}

export function postgres(variable: string): Target {
  const setUp = (name: string) => [`CREATE DATABASE ${name}`, `ALTER DATABASE ${name} SET timezone = 'Asia/Kathmandu'`];
  return serverTarget("postgres", variable, setUp, " WITH (FORCE)");
}

/** The database's own collation ignores case, as most servers' does, and Rex's tables must not inherit it. */
function mysql(variable: string): Target {
  return serverTarget("mysql", variable, (name) => [`CREATE DATABASE ${name} COLLATE utf8mb4_general_ci`]);
}

export const TARGETS: Target[] = [
  { label: "sqlite", kind: "sqlite", create: (folder) => Promise.resolve(`sqlite:${join(folder, "test.db")}`) },
  postgres("REX_TEST_POSTGRES_URL"),
  { ...postgres("REX_TEST_PGBOUNCER_URL"), label: "pgbouncer" },
  mysql("REX_TEST_MYSQL_URL"),
  { ...mysql("REX_TEST_MYSQL8_URL"), label: "mysql8" },
];

export async function openDatabase(
  target: Target,
  cleanUp: AsyncDisposableStack,
  config?: DatabaseConfig,
): Promise<TestDatabase> {
  const folder = await Deno.makeTempDir({ prefix: "rex-test-" });
  cleanUp.defer(() => Deno.remove(folder, { recursive: true }));
  const url = await target.create(folder, cleanUp);
  const connect = async (config: DatabaseConfig = {}) => {
    const adapter = cleanUp.use(DatabaseFactory.createAdapter({ url, ...config }));
    await adapter.connect();
    return adapter;
  };
  const adapter = await connect({ default: true, ...config });
  return {
    kind: target.kind,
    target,
    url,
    adapter,
    folder,
    connect,
    sync: (...models) => syncSchema(adapter, models),
    pick: (choices) => choices[target.kind],
    async statements(work) {
      const sent: string[] = [];
      const stop = adapter.onQuery(({ sql, background }) => background || sent.push(sql));
      await Promise.try(work).finally(stop);
      return sent;
    },
  };
}

/** For hand-written SQL that only one of MariaDB and MySQL takes. */
export async function isMariaDb({ kind, adapter }: Pick<TestDatabase, "kind" | "adapter">) {
  return kind === "mysql" && /mariadb/i.test(String((await adapter.execute("SELECT VERSION() AS v")).rows[0].v));
}

export function unavailable({ variable }: Target) {
  return variable && !Deno.env.get(variable) ? `${variable} is not set` : undefined;
}

export function onEveryDatabase(
  name: string,
  body: (db: TestDatabase) => unknown,
  { config, skip, only }: Options = {},
) {
  for (const target of TARGETS.filter(({ kind }) => !only || kind === only)) {
    const reason = skip?.[target.kind] ?? skip?.[target.label as Kind] ?? unavailable(target);
    Deno.test(`${name} [${target.label}]${reason ? ` (skipped: ${reason})` : ""}`, { ignore: !!reason }, async () => {
      await using cleanUp = new AsyncDisposableStack();
      await body(await openDatabase(target, cleanUp, config));
    });
  }
}
