/** The dump is what SHOW CREATE prints, without what ties it to one server. */
import { MigrationError } from "../../errors/errors.ts";
import { quoted } from "../../errors/hints.ts";
import type { Dump, DumpStep } from "../../sql/catalog.ts";
import { compileInline } from "../../sql/compiler.ts";
import type { Dialect, Run } from "../../sql/dialect.ts";
import { keyword } from "../../sql/expressions.ts";
import { inOrderOfNeed } from "../../sql/order_of_need.ts";
import { scan } from "../../sql/scanner.ts";
import { splitScript } from "../../sql/script.ts";
import { nameIn } from "../../sql/stored_text.ts";
import { isOwnTable, type TableDescription } from "../../sql/table.ts";
import { parentsFirst, withStoredDefault } from "../shared_baseline.ts";
import { columnRows, listing } from "./catalog.ts";
import type { Server } from "./server.ts";
import { showItems } from "./shown_table.ts";
import { lexicon, NAME, quote } from "./spelling.ts";
import { exactBody, userTriggers } from "./triggers.ts";
import { withoutDatabase } from "./views.ts";

const DEFINER = /^(CREATE (?:ALGORITHM=\w+ )?)DEFINER=(?:`(?:[^`]|``)*`@?)+ /;
const FOREIGN_KEY = new RegExp(`^CONSTRAINT (${NAME}) FOREIGN KEY `);
const PLAIN_KEY = new RegExp(`^(?:PRIMARY KEY|(UNIQUE )?KEY (${NAME})) \\((${NAME}(?:,${NAME})*)\\)$`);
/** How MariaDB prints JSON. */
const JSON_COLUMN = / longtext CHARACTER SET utf8mb4 COLLATE utf8mb4_bin(.*) CHECK \(json_valid\(`[^`]+`\)\)$/s;
const UNDESCRIBED = /^(collate|comment|update|invisible|virtual|check|compressed|enforced|versioning|\/\*!.*)$/is;

function namesIn(sql: string): string[] {
  return scan(sql, lexicon).flatMap((token) => nameIn(token) ? [nameIn(token)!] : []).toArray();
}

async function exactly(
  run: Run,
  table: TableDescription,
  items: readonly string[],
  dialect: Dialect,
): Promise<TableDescription | undefined> {
  const isDescribed = (item: string): boolean => {
    if (!item.startsWith("`")) return PLAIN_KEY.test(item) || /^CONSTRAINT .* CHECK .*\)$/s.test(item);
    return !scan(item.replace(JSON_COLUMN, "$1"), lexicon).some(({ text }) => UNDESCRIBED.test(text));
  };
  if (!items.every(isDescribed)) return undefined;
  const stored = await columnRows(run, table.name);
  // A description leaves out the index that has a foreign key's name, and forgets their order.
  const indexes = items.flatMap((item) => {
    const [, unique, name, columns] = PLAIN_KEY.exec(item) ?? [];
    return name ? [{ name: namesIn(name)[0], columns: namesIn(columns), unique: !!unique }] : [];
  });
  const built = indexes.flatMap((index) => dialect.ddl.createIndex(table, index));
  if (built.some((statement) => /\(\d+\)[,)]/.test(compileInline(statement, dialect)))) return undefined;
  const columns = table.columns.map((column, i) =>
    column.default?.kind === "now" ? withStoredDefault(column, stored[i].column_default, dialect) : column
  );
  return { ...table, columns, indexes, foreignKeys: [] };
}

/** Foreign keys are taken out, and added once every table is there. */
async function tableSteps(run: Run, server: Server, table: TableDescription, dialect: Dialect): Promise<DumpStep[]> {
  const { items, options } = await showItems(run, server, table.name);
  const [own, name] = [items.filter((item) => !FOREIGN_KEY.test(item)), quote(table.name)];
  const exact = options === dialect.ddl.tableOptions ? await exactly(run, table, own, dialect) : undefined;
  const keys = items.filter((item) => FOREIGN_KEY.test(item)).map((item): DumpStep => {
    const constraint = FOREIGN_KEY.exec(item)![1];
    return {
      up: `ALTER TABLE ${name} ADD ${item}`,
      down: `ALTER TABLE ${name} DROP FOREIGN KEY ${constraint}`,
      on: table,
      key: / ON UPDATE | SET DEFAULT/.test(item)
        ? undefined
        : table.foreignKeys.find((key) => quote(key.name) === constraint),
    };
  });
  const up = `CREATE TABLE ${name} (\n  ${own.join(",\n  ")}\n)${options}`;
  return [{ up, down: `DROP TABLE ${name}`, on: table, table: exact }, ...keys];
}

async function triggerSteps(run: Run): Promise<DumpStep[]> {
  return await Array.fromAsync(await userTriggers(run), async (trigger) => {
    const head = `CREATE TRIGGER ${quote(trigger.name)} ${trigger.event} ON ${quote(trigger.table)} FOR EACH ROW`;
    const body = await exactBody(run, trigger);
    // Outside a block, the semicolons of an IF would be taken to end the statement.
    const isWhole = splitScript(`${head} ${body}`, lexicon).length === 1;
    return { up: `${head} ${isWhole ? body : `BEGIN ${body}; END`}` };
  });
}

export async function dump(run: Run, server: Server, dialect: Dialect): Promise<Dump> {
  const [[database]] = await run(keyword("SELECT DATABASE()")) as string[][];
  const shown = async (kind: string, name: string): Promise<DumpStep> => {
    const [row] = await run(keyword(`SHOW CREATE ${kind} ${quote(name)}`));
    const sql = row.slice(1).find((cell) => /^CREATE /.test(String(cell))) as string | undefined;
    if (!sql) {
      throw new MigrationError(
        `Cannot put the ${kind.toLowerCase()} ${
          quoted(name)
        } in the baseline: this user may not read it. Connect as its owner.`,
      );
    }
    return { up: withoutDatabase(sql.replace(DEFINER, "$1"), database), down: `DROP ${kind} ${quote(name)}` };
  };
  const allShown = async (query: string): Promise<DumpStep[]> => {
    const steps: DumpStep[] = [];
    for (const [kind, name] of await run(keyword(query)) as string[][]) steps.push(await shown(kind, name));
    return steps;
  };

  const tables: DumpStep[][] = [];
  for (const table of parentsFirst((await dialect.introspect(run)).filter((item) => !isOwnTable(item)))) {
    tables.push(await tableSteps(run, server, table, dialect));
  }
  const views = new Map<string, DumpStep>();
  for (const { table_name: name } of await listing(run, { view: "views", fields: [], order: "table_name" })) {
    views.set(name, { ...await shown("VIEW", name), view: { name } });
  }
  const steps = [
    ...await allShown(`SELECT 'SEQUENCE', table_name FROM information_schema.tables
      WHERE table_schema = DATABASE() AND table_type = 'SEQUENCE' ORDER BY 2`),
    ...tables.map(([create]) => create),
    ...tables.flatMap(([, ...keys]) => keys),
    ...await allShown(`SELECT routine_type, routine_name FROM information_schema.routines
      WHERE routine_schema = DATABASE() AND routine_type IN ('FUNCTION', 'PROCEDURE') ORDER BY 1, 2`),
    ...inOrderOfNeed([...views.values()], ({ up }) => namesIn(up).map((name) => views.get(name))),
    ...await triggerSteps(run),
    ...await allShown(`SELECT 'EVENT', event_name FROM information_schema.events
      WHERE event_schema = DATABASE() ORDER BY 2`),
  ];
  return { steps, leftOut: ["users and grants", "the definer and sql_mode of views, routines, triggers and events"] };
}
