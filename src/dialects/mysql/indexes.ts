/**
 * The server has no partial index, and cannot index the whole of a long value. Invisible, virtual columns at the end
 * of the key make up for both: a flag that is NULL outside the condition, and a digest of the values that were cut.
 * MySQL cannot index JSON at all, so there the start of its text stands in for it.
 */
import { createIndex as plainIndex } from "../../sql/ddl.ts";
import { column, identifier, keyword, list, spell, spelled, tableRef } from "../../sql/expressions.ts";
import { withReplaced } from "../../sql/portable_sql.ts";
import { inlined } from "../../sql/standard_spelling.ts";
import { type IndexDescription, shortHash, type TableDescription } from "../../sql/table.ts";
import type { Expr, Fragment } from "../../sql/tree.ts";
import { storedType } from "./column_types.ts";
import { copyDefinition, copyName } from "./search.ts";
import type { Server } from "./server.ts";
import { literal } from "./values.ts";

/** InnoDB's 3,072 bytes at four a character, less the room that the helpers take. */
const KEY_CHARACTERS = 756;
/** No value of fixed size takes more room than this many characters do. */
const FIXED_CHARACTERS = 8;
const MAX_PREFIX = 255;

export function isHelperColumn(name: string): boolean {
  return /^rex_(where|digest|search|json\d+)_[\da-f]{8}$/.test(name);
}

/** Whether this helper is indexed in place of the column that its expression names. */
export function isStandIn(name: string): boolean {
  return isHelperColumn(name) && /^rex_(search|json)/.test(name);
}

/** The condition of a partial index, from its flag's expression as the server prints it. */
export function flagCondition(expression: string): string | undefined {
  return /^if\((.*),1,NULL\)$/is.exec(expression)?.[1].replace(/rtrim\(rtrim\((`(?:[^`]|``)+`)\)\)/gi, "$1");
}

/** MariaDB indexes nothing that reads a CHAR's padding. Trimming it twice is how `flagCondition` knows Rex did. */
function unpadded(condition: Expr, table: TableDescription): Expr {
  const padded = table.columns.filter((item) => /^char\b/i.test(storedType(item)));
  return spelled((dialect) =>
    padded.reduce(
      (node, { name }) => withReplaced(node, name, ["RTRIM(RTRIM(", { name: [name] }, "))"], dialect),
      condition,
    )
  );
}

function typeOf(table: TableDescription, name: string): string {
  const description = table.columns.find((item) => item.name === name);
  return description ? storedType(description) : "";
}

function widthOf(declared: string): number {
  if (/^(\w*(text|blob)|json)\b/i.test(declared)) return Infinity;
  return Math.max(Number(/^(?:var)?(?:char|binary)\s*\((\d+)/i.exec(declared)?.[1] ?? 0), FIXED_CHARACTERS);
}

/** How much of each column is indexed, where that is not all of it. */
function prefixesOf(table: TableDescription, { columns }: IndexDescription): (number | undefined)[] {
  const widths = columns.map((name) => widthOf(typeOf(table, name)));
  if (widths.reduce((sum, width) => sum + width) <= KEY_CHARACTERS) return widths.map(() => undefined);
  const share = Math.min(Math.floor(KEY_CHARACTERS / columns.length), MAX_PREFIX);
  return widths.map((width) => width > share ? share : undefined);
}

export function helperName(kind: string, index: string): string {
  return `rex_${kind}_${shortHash(index)}`;
}

/** The definitions of the helper columns that an index needs, and what is indexed: its columns, then the helpers. */
export function layoutOf(
  table: TableDescription,
  index: IndexDescription,
  server: Server,
): { helpers: Expr[]; keys: Expr[] } {
  if (index.search) {
    return { helpers: index.columns.map(copyDefinition), keys: index.columns.map((name) => column(copyName(name))) };
  }
  const prefixes = prefixesOf(table, index);
  const cut = index.columns.filter((_, i) => prefixes[i]);
  const helpers: Expr[] = [];
  const helper = (kind: string, type: string, expression: Expr): Expr => {
    const name = column(helperName(kind, index.name));
    helpers.push(spell`${name} ${keyword(type)} GENERATED ALWAYS AS (${inlined(expression)}) VIRTUAL INVISIBLE`);
    return spell`${name}`;
  };
  const keys = index.columns.map((name, i) => {
    const length = prefixes[i];
    if (!server.binaryJson || !/^json\b/i.test(typeOf(table, name))) {
      return spell`${column(name)}${keyword(length ? `(${length})` : "")}`;
    }
    const type = `varchar(${length}) COLLATE ${server.collation}`;
    return helper(`json${i}`, type, spell`LEFT(${column(name)}, ${keyword(`${length}`)})`);
  });
  if (index.unique && cut.length > 0) {
    const digests = list(cut.map((name) => spell`SHA2(${column(name)}, 256)`));
    keys.push(helper("digest", "binary(32)", spell`UNHEX(SHA2(CONCAT(${digests}), 256))`));
  }
  if (index.where) keys.push(helper("where", "tinyint", spell`IF(${unpadded(index.where, table)}, 1, NULL)`));
  return { helpers, keys };
}

export function indexDefinition({ name, unique, search }: IndexDescription, keys: readonly Expr[]): Expr {
  // The server has no use for the language, and the comment keeps it for the diff.
  const comment = keyword(search?.language ? ` COMMENT ${literal(search.language)}` : "");
  if (search) return spell`FULLTEXT KEY ${identifier(name)} (${list(keys)})${comment}`;
  return spell`${keyword(unique ? "UNIQUE " : "")}KEY ${identifier(name)} (${list(keys)})`;
}

export function createIndex(table: TableDescription, index: IndexDescription, server: Server): Fragment[] {
  const { helpers, keys } = layoutOf(table, index, server);
  if (helpers.length === 0) return [plainIndex(table, index, (name) => keys[index.columns.indexOf(name)])];
  const added = [...helpers, indexDefinition(index, keys)].map((item) => spell`ADD ${item}`);
  return [spell`ALTER TABLE ${tableRef(table)} ${list(added)}`];
}
