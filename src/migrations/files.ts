import { createHash } from "node:crypto";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { detached } from "../database/ambient.ts";
import { MigrationError } from "../errors/errors.ts";
import { messageOf, quoted } from "../errors/hints.ts";
import type { KnownMigration, Migration } from "./migration.ts";

/** Git and editors change line endings and byte-order marks without anyone having edited the file. */
export function checksumOf(text: string): string {
  return createHash("sha256").update(text.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n")).digest("hex");
}

/** A folder's modules, in the order of their names. Tests, and names that start with `_` or `.`, are left out. */
export async function modulesIn(folder: string, deep = false, kinds = /\.m?[jt]s$/): Promise<string[]> {
  const entries = (await Array.fromAsync(Deno.readDir(folder))).filter(({ name }) => !/^[._]/.test(name));
  // Made here, since the first collator takes many milliseconds, and every program imports this file.
  const byNumberThenText = new Intl.Collator("en", { numeric: true }).compare;
  const found: string[] = [];
  for (const { name, isDirectory } of entries.sort((a, b) => byNumberThenText(a.name, b.name))) {
    if (isDirectory) found.push(...deep && name !== "node_modules" ? await modulesIn(join(folder, name), true) : []);
    else if (kinds.test(name) && !/(\.d|[._]test)\.m?[jt]s$/.test(name)) found.push(join(folder, name));
  }
  return found;
}

/** `version` makes a file that has changed load again in the same process. */
export async function importFile(path: string, version?: string): Promise<Record<string, unknown>> {
  return await detached(() => import(pathToFileURL(resolve(path)).href + (version ? `#${version}` : "")));
}

function checkMigration(given: unknown, source: string): Migration {
  const { id, up, down, generated, transaction } = (given ?? {}) as Partial<Migration>;
  if ([generated, transaction].some((flag) => flag !== undefined && typeof flag !== "boolean")) {
    throw new MigrationError(`${source} may only have true or false as "generated" and "transaction".`);
  }
  const hasId = typeof id === "string" && id !== "" && id.length <= 255;
  if (hasId && typeof up === "function" && (down === undefined || typeof down === "function")) {
    return given as Migration;
  }
  throw new MigrationError(
    `${source} must be a migration: { id: "text of up to 255 characters", up(adapter), down(adapter) }.`,
  );
}

const checksums = new WeakMap<Migration, string>();

/** The default export of a file that has been bundled. In a list, it still has that file's checksum. */
export function bundledMigration(path: string, checksum: string, exported: unknown): Migration {
  const migration = defaultExport(path, exported);
  checksums.set(migration, checksum);
  return migration;
}

function defaultExport(path: string, exported: unknown): Migration {
  return checkMigration(exported, `The default export of ${path} (a helper's name should start with _)`);
}

async function loadMigrations(folder: string): Promise<KnownMigration[]> {
  const paths = await modulesIn(folder).catch((error) => {
    if (!(error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory)) throw error;
    throw new MigrationError(`There is no migrations folder at ${resolve(folder)}. Create it, or name the right one.`);
  });
  const known: KnownMigration[] = [];
  for (const path of paths) {
    const checksum = checksumOf(await Deno.readTextFile(path));
    const exports = await importFile(path, checksum.slice(0, 8)).catch((error) => {
      throw new MigrationError(`Cannot load ${path}: ${messageOf(error)}`, { cause: error });
    });
    known.push({ migration: defaultExport(path, exports.default), checksum });
  }
  return known;
}

/** By id, in the order in which they run. */
export async function knownMigrations(source: string | readonly Migration[]): Promise<Map<string, KnownMigration>> {
  const all = typeof source === "string" ? await loadMigrations(source) : source.map((item, i) => ({
    migration: checkMigration(item, `The item at index ${i} of the list of migrations`),
    checksum: checksums.get(item) ?? null,
  }));
  const known = new Map<string, KnownMigration>();
  for (const item of all) {
    const { id } = item.migration;
    if (known.has(id)) {
      throw new MigrationError(`Two migrations have the id ${quoted(id)}. Change it in the one that has not run.`);
    }
    known.set(id, item);
  }
  return known;
}
