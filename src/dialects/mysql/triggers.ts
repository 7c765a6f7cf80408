/** The triggers that Rex did not make. */
import type { Run } from "../../sql/dialect.ts";
import { keyword } from "../../sql/expressions.ts";
import { scan } from "../../sql/scanner.ts";
import { lexicon, quote } from "./spelling.ts";

export interface UserTrigger {
  readonly name: string;
  readonly table: string;
  /** Such as BEFORE INSERT. */
  readonly event: string;
  /** Empty for a role without the TRIGGER privilege. */
  readonly body: string;
}

export function isCaptureTrigger(name: string): boolean {
  return /^rex_(capture|cascade)_/.test(name);
}

/** In the order in which they fire. */
export async function userTriggers(run: Run): Promise<UserTrigger[]> {
  const rows = await run(
    keyword(`SELECT trigger_name, event_object_table, CONCAT(action_timing, ' ', event_manipulation),
      COALESCE(CONVERT(action_statement USING utf8mb4), '')
    FROM information_schema.triggers WHERE trigger_schema = DATABASE() ORDER BY 2, 3, action_order`),
  ) as string[][];
  return rows.filter(([name]) => !isCaptureTrigger(name))
    .map(([name, table, event, body]) => ({ name, table, event, body }));
}

/** The catalog prints "?" for a character of four bytes. The statement that made the trigger still has it. */
export async function exactBody(run: Run, { name, body }: UserTrigger): Promise<string> {
  if (!body.includes("?")) return body;
  const [[, , statement]] = await run(keyword(`SHOW CREATE TRIGGER ${quote(name)}`)) as string[][];
  const tokens = [...scan(statement, lexicon)];
  const each = tokens.findIndex(({ text }) => /^each$/i.test(text));
  const isOrdered = /^(follows|precedes)$/i.test(tokens[each + 2].text);
  return statement.slice(tokens[each + (isOrdered ? 4 : 2)].start);
}
