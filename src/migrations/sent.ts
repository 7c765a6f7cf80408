/** One statement of a migration, and what can be told from it. */
import type { ScriptStatement } from "../sql/script.ts";
import { isOwnTable } from "../sql/table.ts";
import type { Statement } from "../sql/tree.ts";

export interface Sent extends ScriptStatement {
  readonly params: readonly unknown[];
  /** Present unless it came as SQL. */
  readonly tree?: Statement;
}

export interface Outcome {
  readonly rows: unknown[];
  readonly rowCount: number;
  readonly insertId?: unknown;
  readonly columns?: readonly { readonly name: string }[];
}

/** Decides how, and whether, a statement is sent. */
export type Send = <R extends Outcome>(sent: Sent, run: () => Promise<R>) => Promise<R>;

export function writesRows({ head, text, tree }: Sent): boolean {
  if (tree?.kind === "select") return false;
  return /^(?:insert|update|delete|replace|merge) /.test(head) ||
    (head.startsWith("with ") && /\b(?:insert\s+into|delete\s+from|merge\s+into|update\s[^]*\sset)\b/i.test(text));
}

export function onlyReads(sent: Sent): boolean {
  const { head, text, tree } = sent;
  if (!/^(?:select|with|values|table|show|explain|describe|pragma) /.test(head) || writesRows(sent)) return false;
  return tree !== undefined || !/\binto\s+(?!@)/i.test(text.replace(/'[^']*'/g, ""));
}

/** Rex's own notes, such as what it owns. They are no part of what a migration says. */
export function isBookkeeping({ tree, text }: Sent): boolean {
  if (tree) return "table" in tree && isOwnTable(tree.table);
  return isOwnTable({ name: /^CREATE TABLE \W(\w+)\W /.exec(text)?.[1] ?? "" });
}

/** One line for people, without the bound values. */
export function labelOf({ text }: ScriptStatement): string {
  const characters = [...text.slice(0, 1000).replace(/\s+/g, " ")];
  return characters.length > 200 ? `${characters.slice(0, 200).join("")}…` : characters.join("");
}

export function valuesAsText(values: unknown): string {
  return JSON.stringify(values, (_, item) => typeof item === "bigint" ? String(item) : item);
}
