/** Which views, triggers and indexes use a table or a column. Text is searched, since few databases keep track. */
import type { Alteration } from "./alteration.ts";
import type { Attachment } from "./catalog.ts";
import type { Dialect } from "./dialect.ts";
import { scan } from "./scanner.ts";
import { nameIn } from "./stored_text.ts";
import { tableLabel } from "./table.ts";
import type { TableName } from "./tree.ts";

export function attachmentText({ kind, name, table }: Attachment): string {
  return kind === "view" ? `the view ${tableLabel(table)}` : `the ${kind} ${name} on ${tableLabel(table)}`;
}

/** Whether a view has this table or view in a FROM. A column of the same name does not count. */
export function reads(
  { kind, text }: Pick<Attachment, "kind" | "text">,
  table: TableName,
  { lexicon }: Dialect,
): boolean {
  const tokens = kind === "view" ? [...scan(text, lexicon)] : [];
  const inFrom = [false];
  return tokens.some((token, at) => {
    if (token.text === "(") inFrom.push(inFrom.at(-1)!);
    else if (token.text === ")") inFrom.pop();
    else if (/^(select|from|table|where|group|order)$/i.test(token.text)) {
      inFrom.splice(-1, 1, /^(from|table)$/i.test(token.text));
    }
    if (!inFrom.at(-1) || !/^(from|table|join|straight_join|only|[,(])$/i.test(tokens[at - 1]?.text)) return false;
    const [schema, name] = tokens[at + 1]?.text === "." ? [nameIn(token), tokens[at + 2]] : [undefined, token];
    return nameIn(name)?.toLowerCase() === table.name.toLowerCase() &&
      (schema ?? table.schema) === (table.schema ?? schema);
  });
}

/** Strings are searched too, since a trigger can build its SQL, or take a column as an argument. */
function hasWord({ text }: Attachment, name: string): boolean {
  return new RegExp(`(?<![\\p{L}\\p{N}_])${RegExp.escape(name)}(?![\\p{L}\\p{N}_])`, "iu").test(text);
}

/** A warning for each trigger or view that names what the change takes away. `table` has the name that they know. */
export function breakages(
  all: readonly Attachment[],
  table: TableName,
  change: Alteration | { readonly kind: "dropTable" },
  dialect: Dialect,
): string[] {
  if (!takesName(change)) return [];
  const column = change.kind === "renameColumn" ? change.from : "column" in change ? change.column.name : undefined;
  const isRename = "along" in change;
  const subject = column === undefined ? `the table ${tableLabel(table)}` : `${tableLabel(table)}.${column}`;
  return all.filter((item) => {
    const isOnIt = tableLabel(item.table) === tableLabel(table);
    if (item.kind === "index" || (isRename && item.followsRenames) || (isOnIt && change.kind === "dropTable")) {
      return false;
    }
    const namesTable = item.kind === "view" ? reads(item, table, dialect) : hasWord(item, table.name);
    return column === undefined ? namesTable : (isOnIt || namesTable) && hasWord(item, column);
  }).map((item) =>
    `${isRename ? "Renaming" : "Dropping"} ${subject} may break ${attachmentText(item)}, which names it. ` +
    `Rex does not rewrite a ${item.kind}: drop it before this step, and create it again after it.`
  );
}

export function takesName({ kind }: { readonly kind: string }): boolean {
  return /^(rename|drop)(Table|Column)$/.test(kind);
}
