/** Drops indexes, keys, checks and columns, with all that hangs on them, and leaves every foreign key an index. */
import { usesColumn } from "../../sql/altered.ts";
import { compileInline } from "../../sql/compiler.ts";
import { mentions } from "../../sql/stored_text.ts";
import type { CheckDescription } from "../../sql/table.ts";
import type { AlteredTable } from "./altered_table.ts";
import { withoutOwnCheck } from "./column_clauses.ts";
import { isHelperColumn } from "./indexes.ts";
import {
  clauseOf,
  columnWithCheck,
  named,
  namesIn,
  sameName,
  type ShownIndex,
  type ShownKey,
  uses,
} from "./shown_table.ts";
import { quote } from "./spelling.ts";

export function helpersOf(index: ShownIndex): string[] {
  return namesIn(index.parts.join()).filter(isHelperColumn);
}

/** The index that the server made for a foreign key. Introspection hides it. */
export function implicitIndex({ shown }: AlteredTable, key: ShownKey): ShownIndex | undefined {
  return named(shown.indexes.filter((index) => index.kind === "KEY"), key.name);
}

function serves(parts: readonly string[], key: ShownKey): boolean {
  return key.columns.every((name, i) => sameName(parts[i]?.replace(/ DESC$/, "") ?? "", quote(name)));
}

interface Removal {
  readonly indexes?: readonly ShownIndex[];
  readonly keys?: readonly ShownKey[];
  /** The parts of each index that the same statement adds. */
  readonly added?: readonly (readonly string[])[];
}

export function removing(altered: AlteredTable, { indexes = [], keys = [], added = [] }: Removal): string[] {
  const gone = new Set([...indexes, ...keys.flatMap((key) => implicitIndex(altered, key) ?? [])]);
  const left = altered.shown.indexes.filter((index) => !gone.has(index) && index.kind !== "FULLTEXT");
  const serving = [...left.map((index) => index.parts), ...added];
  const bare = altered.shown.foreignKeys.filter((key) =>
    !keys.includes(key) && [...gone].some((index) => serves(index.parts, key)) &&
    !serving.some((parts) => serves(parts, key))
  );
  return [
    ...keys.map((key) => `DROP FOREIGN KEY ${quote(key.name)}`),
    ...[...gone].flatMap((index) => [
      index.kind === "PRIMARY" ? "DROP PRIMARY KEY" : `DROP INDEX ${quote(index.name)}`,
      ...helpersOf(index).map((name) => `DROP COLUMN ${quote(name)}`),
    ]),
    ...bare.map((key) => `ADD INDEX ${quote(key.name)} (${key.columns.map(quote).join(", ")})`),
  ];
}

export function dropCheck(altered: AlteredTable, { name, condition }: CheckDescription): string {
  const { shown, dialect } = altered;
  const owner = !named(shown.checks, name) && columnWithCheck(shown, compileInline(condition, dialect));
  return owner ? withoutOwnCheck(altered, owner.name) : `DROP CONSTRAINT ${quote(name)}`;
}

export function dropColumn(altered: AlteredTable, name: string): string[] {
  const { shown, table, dialect } = altered;
  const isUser = (index: ShownIndex): boolean => {
    const described = named(table.indexes, index.name);
    return described !== undefined && usesColumn(described, name, dialect);
  };
  const checks = shown.checks.filter((check) =>
    uses(check.text, name) || mentions(named(table.checks, check.name)?.condition, name, dialect)
  );
  return [
    ...removing(altered, {
      indexes: shown.indexes.filter((index) => uses(index.parts.join(), name) || isUser(index)),
      keys: shown.foreignKeys.filter((key) => key.columns.some((item) => sameName(item, name))),
    }),
    ...checks.map((check) => `DROP CONSTRAINT ${quote(check.name)}`),
    ...shown.columns.filter((other) => !sameName(other.name, name) && uses(clauseOf(other, "CHECK") ?? "", name))
      .map((other) => withoutOwnCheck(altered, other.name)),
    `DROP COLUMN ${quote(name)}`,
  ];
}
