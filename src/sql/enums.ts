/** An enum is stored as text with a check. This reads the two back as one column. */
import type { Dialect } from "./dialect.ts";
import { isName, tokensOf, unquoteString } from "./stored_text.ts";
import { type CheckDescription, type ColumnDescription, generatedName, type TableDescription } from "./table.ts";

/** All that the databases add when they print `column IN (…)`. */
const FILLER = /^(in|any|array|text|character|varying|_utf8\w*|[=:,()[\]])$/i;

function choicesOf(check: CheckDescription, column: string, dialect: Dialect): string[] | undefined {
  const tokens = tokensOf(check.condition, dialect);
  const subject = tokens.findIndex(({ text }) => text !== "(");
  if (subject < 0 || !isName(tokens, subject, column)) return undefined;
  const rest = tokens.slice(subject + 1).map(({ text }) => text).filter((text) => !FILLER.test(text));
  if (rest.length === 0 || !rest.every((text) => text.startsWith("'"))) return undefined;
  return rest.map((text) => unquoteString(text, dialect.lexicon.backslashEscapes));
}

export function enumCheckName(table: string, column: string): string {
  return generatedName(table, column, "enum");
}

export function foldEnums(table: TableDescription, dialect: Dialect): TableDescription {
  const columns = table.columns.map((column): ColumnDescription => {
    const asEnum = { ...column, type: "enum", length: undefined, native: undefined } as const;
    const stored = column.native?.[dialect.name] ?? dialect.ddl.columnType(column);
    if (column.array || column.type === "enum" || stored !== dialect.ddl.columnType(asEnum)) return column;
    for (const check of table.checks) {
      // After a rename in raw SQL, only the ending of the name is still right.
      const isRexes = check.name.endsWith("_enum") || check.name === enumCheckName(table.name, column.name);
      const values = isRexes && choicesOf(check, column.name, dialect);
      if (values) return { ...asEnum, values, enumCheck: check.name };
    }
    return column;
  });
  return { ...table, columns, checks: table.checks.filter(({ name }) => !columns.some((c) => c.enumCheck === name)) };
}
