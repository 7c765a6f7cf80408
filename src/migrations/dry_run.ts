/** Shows what migrations would send, and leaves the database as it is. */
import { AsyncLocalStorage } from "node:async_hooks";
import type { Adapter } from "../database/adapter.ts";
import { keepingCapture } from "../database/keep_capture.ts";
import type { BuilderContext } from "../database/schema/workshop.ts";
import { changeSchema, guarded } from "../database/schema_lock.ts";
import { ConfigError, DatabaseError, MigrationError } from "../errors/errors.ts";
import { messageOf } from "../errors/hints.ts";
import { compile } from "../sql/compiler.ts";
import { invoke } from "./invoke.ts";
import type { Direction, Migration } from "./migration.ts";
import { isBookkeeping, onlyReads, type Outcome, type Send, type Sent, valuesAsText } from "./sent.ts";

type Log = (line: string) => void;

/** Thrown to end work that has shown all it can. */
const ENOUGH = new Error("The dry run ends here.");

function unlessEnough(error: unknown): void {
  if (error !== ENOUGH) throw error;
}

function comment(text: string): string {
  return text.replace(/^/gm, "-- ");
}

/** What a write would most likely give back, so that the code after it can go on. */
function imagined({ tree }: Sent, { dialect }: Adapter): Outcome {
  if (!tree || tree.kind === "select" || tree.kind === "fragment") return { rows: [], rowCount: 0 };
  const written = tree.kind === "insert" && Array.isArray(tree.rows)
    ? tree.rows.map((row) => tree.columns.map((column, i) => ({ column, value: row[i] })))
    : [tree.kind === "update" ? tree.set : []];
  const rows = written.map((cells) =>
    (tree.returning ?? []).map(({ expr }) => {
      const cell = cells.find(({ column }) => expr.kind === "column" && column === expr.name)?.value;
      return cell?.kind === "value"
        ? compile({ kind: "select", columns: [{ expr: cell }] }, dialect).params[0] ?? null
        : null;
    })
  );
  return { rows: tree.returning ? rows : [], rowCount: rows.length };
}

/**
 * Runs `work` with a `send` that sends only reads. The read-only transaction also stops a write that hides in a
 * function, or goes through another handle.
 */
async function withholding(
  adapter: Adapter,
  work: (tx: Adapter, send: Send, held: Adapter["session"]) => Promise<void>,
): Promise<void> {
  await adapter.onOneConnection((held) => {
    const { session } = held;
    return held.transaction(async (tx) => {
      const send = async (sent: Sent, run: () => Promise<Outcome>): Promise<Outcome> => {
        if (!onlyReads(sent)) return imagined(sent, tx);
        return await tx.transaction(run).catch((error) => {
          // It may read what a statement that was held back would have made.
          if (error instanceof DatabaseError) return { rows: [], rowCount: 0 };
          throw error;
        });
      };
      await work(tx, send as Send, session);
      throw ENOUGH;
    }, { readOnly: true });
  }).catch(unlessEnough);
}

function printing(send: Send, log: Log): Send {
  return (sent, run) => {
    if (!isBookkeeping(sent) && !(sent.tree && onlyReads(sent))) {
      log(`${sent.text};${sent.params.length > 0 ? ` -- values: ${valuesAsText(sent.params)}` : ""}`);
    }
    return send(sent, run);
  };
}

export async function dryRun(
  adapter: Adapter,
  migrations: readonly Migration[],
  direction: Direction,
  log: Log,
  wait?: number,
): Promise<void> {
  const { ddl, supports } = adapter.dialect;
  const warn = (text: string): void => log(comment(`Warning: ${text}`));
  const each = async (show: (migration: Migration, hidesTransaction: boolean) => Promise<void>): Promise<void> => {
    for (const migration of migrations) {
      log(comment(`${migration.id} (${direction})`));
      await show(migration, migration.transaction === false || !supports.transactionalDdl).catch((cause) => {
        throw new MigrationError(`${migration.id} would fail going ${direction}: ${messageOf(cause)}`, { cause });
      });
    }
  };
  if (ddl.rehearsesForReal) {
    const send: Send = (sent, run) =>
      ddl.standsAlone?.(sent) ? Promise.resolve(imagined(sent, adapter) as never) : run();
    return await changeSchema(adapter, async (locked) => {
      await each((migration, hidesTransaction) => {
        const show = async (): Promise<void> =>
          invoke(locked, migration, direction, await keepingCapture(locked), { warn }, {
            send: printing(send, log),
            hidesTransaction,
          });
        return guarded(locked, show);
      });
      throw ENOUGH;
    }, wait).catch(unlessEnough);
  }
  const context: BuilderContext = { warn, doubt: (text) => warn(`As the rows are now: ${text}`), sketch: new Map() };
  let withheld = false;
  await withholding(adapter, (tx, send, checkedFor) =>
    each(async (migration, hidesTransaction) => {
      const noting: Send = (sent, run) => {
        withheld ||= !onlyReads(sent);
        return send(sent, run);
      };
      const oversight = { send: printing(noting, log), hidesTransaction, checkedFor };
      try {
        await tx.transaction((inner) => invoke(inner, migration, direction, (_, run) => run(), context, oversight));
      } catch (error) {
        if (!withheld || error instanceof MigrationError || error instanceof ConfigError) throw error;
        warn(`The rest of it cannot be shown, perhaps since it needs what was not written: ${messageOf(error)}`);
      }
    }));
}

/**
 * Lets the builder refuse any of a migration's calls before the first has run, for a database that cannot take one
 * back. It stops at a write of the migration's own, after which the rows could be any.
 */
export async function rehearse(locked: Adapter, migration: Migration, direction: Direction): Promise<void> {
  const inCall = new AsyncLocalStorage<boolean>();
  const context: BuilderContext = { sketch: new Map(), warn() {}, step: (_, work) => inCall.run(true, work) };
  await withholding(locked, async (tx, withhold, checkedFor) => {
    const send: Send = (sent, run) =>
      inCall.getStore() || onlyReads(sent) ? withhold(sent, run) : Promise.reject(ENOUGH);
    await invoke(tx, migration, direction, (_, run) => run(), context, { send, hidesTransaction: true, checkedFor })
      .catch((error) => {
        if (error instanceof MigrationError) throw error;
      });
  });
}
