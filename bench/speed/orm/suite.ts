import { atLeast, ratio } from "../core/criteria.ts";
import type { Contender, Suite } from "../core/suite.ts";
import { aheadOfPeers, nearBare, type Peer, READS, workload, WRITES } from "./targets.ts";

const moduleOf = (name: string): string => import.meta.resolve(`./contenders/${name}.ts`);

const rex: Contender = { name: "rex", title: "Rex", module: moduleOf("rex"), rex: true };

function bare(driver: string, file: string): Contender {
  return { name: "bare", title: `By hand, on \`${driver}\``, family: "By hand", module: moduleOf(file) };
}

function onBothDrivers(name: string, family: string, file: string, prepared = false): (Contender & Peer)[] {
  return ["postgres", "pg"].map((driver) => ({
    name: `${name}-${driver}`,
    title: `${family}, on \`${driver}\``,
    family,
    module: moduleOf(file),
    options: { driver, prepared },
    prepared,
  }));
}

const PEERS: (Contender & Peer)[] = [
  ...onBothDrivers("drizzle-prepared", "Drizzle, prepared", "drizzle", true),
  ...onBothDrivers("kysely", "Kysely", "kysely"),
  { name: "typeorm", title: "TypeORM", module: moduleOf("typeorm") },
  { name: "mikro-orm", title: "MikroORM", module: moduleOf("mikro_orm") },
  // These two come last, and so run in a group of their own. Prepared, Drizzle is at least as fast.
  ...onBothDrivers("drizzle", "Drizzle", "drizzle"),
];

const postgres: Suite = {
  name: "postgres",
  title: "Queries on PostgreSQL",
  note: "Everyone has a pool of 10, and reads objects with named fields, dates and booleans. Rex gives model " +
    "instances, for inserts too. The others insert with their direct call and get back only the ids. The " +
    "hand-written code prepares its statements, and sends one for each level of relations. Kysely nests with " +
    "`jsonArrayFrom`, and MikroORM has a new fork for each operation.",
  data: { kind: "postgres" },
  takesTurns: true,
  workloads: [...READS, ...WRITES],
  contenders: [bare("postgres", "bare_postgres"), rex, ...PEERS],
  packages: ["postgres", "pg", "drizzle-orm", "kysely", "kysely-postgres-js", "typeorm", "@mikro-orm/postgresql"],
  targets: (figures) => [...nearBare(figures, 0.9), ...aheadOfPeers(figures, PEERS)],
};

const sqlite: Suite = {
  name: "sqlite",
  title: "Queries on SQLite",
  note: "Both use a file with a write-ahead log. The hand-written code is synchronous, caches its statements, and " +
    "builds its objects from arrays.",
  data: { kind: "sqlite" },
  takesTurns: true,
  workloads: [...READS, ...WRITES],
  contenders: [bare("node:sqlite", "bare_sqlite"), rex],
  targets: (figures) => nearBare(figures, 0.8),
};

const mariadb: Suite = {
  name: "mariadb",
  title: "Queries on MariaDB",
  note: "Both have a pool of 10. The hand-written code prepares its statements, and builds its objects from arrays.",
  data: { kind: "mysql" },
  takesTurns: true,
  workloads: [...READS, ...WRITES],
  contenders: [bare("mysql2", "bare_mysql"), rex],
  packages: ["mysql2"],
  targets: (figures) => nearBare(figures, 0.8),
};

const CAPTURED = [workload("updaters", "Updates, 8 writers"), workload("inserters", "Inserts, 8 writers")];

const capture: Suite = {
  name: "capture",
  title: "Writes with change capture, on PostgreSQL",
  note: "The target is for what the triggers cost. In the last row, the writers' own process also reads every change.",
  data: { kind: "postgres" },
  takesTurns: true,
  workloads: CAPTURED,
  contenders: [
    { ...rex, title: "Capture off" },
    { ...rex, name: "rex-capture", title: "Capture on", module: moduleOf("rex_capture"), options: false },
    { ...rex, name: "rex-feed", title: "On, with a feed", module: moduleOf("rex_capture"), options: true },
  ],
  packages: ["postgres"],
  targets: (figures) =>
    CAPTURED.map(({ name, title }) =>
      atLeast(`${title}: on against off`, ratio(figures(name, "rex-capture"), figures(name, "rex")), 0.8)
    ),
};

export default [postgres, sqlite, mariadb, capture];
