/** Prints tables as a Mermaid entity-relationship diagram. */
import {
  type ColumnDescription,
  type ForeignKeyDescription,
  type TableDescription,
  tableLabel,
  uniqueSets,
} from "../sql/table.ts";

/** Text for inside quotes. Mermaid shows `#34;` as the character with that number, and never as markup. */
function escaped(text: string): string {
  // The word "direction" before a space would start a statement, even in quotes.
  return text.replace(/[^\p{L}\p{N}\p{M}_ .,-]|(?<=direction) /giu, (char) => `#${char.codePointAt(0)};`);
}

/** An attribute's name cannot be quoted. */
function word(name: string): string {
  const safe = name.replace(/[^\p{L}\p{N}_]/gu, "_").replace(/[^\w\u00c0-\uffff]/g, "_");
  // These would be read as a key's marker.
  return /^(\d|(pk|fk|uk)\b|$)/i.test(safe) ? `_${safe}` : safe;
}

function typeText({ type, length, precision, scale, array }: ColumnDescription): string {
  const size = type === "varchar" ? length : type === "decimal" && !scale ? precision : undefined;
  return `${type}${size ? `(${size})` : ""}${array ? "[]" : ""}`;
}

function attribute(table: TableDescription, column: ColumnDescription): string {
  const { name, nullable, values } = column;
  const isKey = table.primaryKey.includes(name);
  const keys = [
    isKey && "PK",
    table.foreignKeys.some(({ columns }) => columns.includes(name)) && "FK",
    !isKey && uniqueSets(table).some((columns) => columns.length === 1 && columns[0] === name) && "UK",
  ].filter(Boolean).join(", ");
  const notes = [word(name) !== name && name, values?.join(", "), nullable && "nullable"].filter(Boolean) as string[];
  const comment = notes.length > 0 && `"${escaped(notes.join(". "))}"`;
  return `    ${[typeText(column), word(name), keys, comment].filter(Boolean).join(" ")}`;
}

/** The line is solid where the parent's key is part of the child's own. */
function relationship(table: TableDescription, { columns, target }: ForeignKeyDescription): string {
  const parent = table.columns.some(({ name, nullable }) => nullable && columns.includes(name)) ? "|o" : "||";
  const line = columns.every((name) => table.primaryKey.includes(name)) ? "--" : "..";
  const child = uniqueSets(table).some((unique) => unique.every((name) => columns.includes(name))) ? "o|" : "o{";
  const [from, to, label] = [tableLabel(target), tableLabel(table), columns.join(", ")].map(escaped);
  return `  "${from}" ${parent}${line}${child} "${to}" : "${label}"`;
}

export function diagramOf(tables: readonly TableDescription[]): string {
  return [
    "erDiagram",
    ...tables.flatMap((table) => [
      `  "${escaped(tableLabel(table))}" {`,
      ...table.columns.map((column) => attribute(table, column)),
      "  }",
    ]),
    ...tables.flatMap((table) => table.foreignKeys.map((key) => relationship(table, key))),
  ].join("\n");
}
