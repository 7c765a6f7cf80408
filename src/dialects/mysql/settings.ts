/** Session settings that hold for one statement. They are plain SQL, so that a dry run prints all that would run. */

export const SETTINGS = {
  /** For a foreign key that is known to hold: the server then neither copies the table nor refuses the column. */
  trustKeys: ["foreign_key_checks", "0"],
  /** Otherwise a column that begins to number its rows gives the row with 0 a new number. */
  keepZero: ["sql_mode", "CONCAT(@@sql_mode, ',NO_AUTO_VALUE_ON_ZERO')"],
} as const;

export type Setting = typeof SETTINGS[keyof typeof SETTINGS];

function restoring(name: string): string {
  return `SET SESSION ${name} = @rex_saved_${name}`;
}

export function withSettings(statement: string, settings: readonly (readonly [name: string, setTo: string])[]): string {
  return [
    ...settings.map(([name, setTo]) => `SET @rex_saved_${name} = @@${name}, SESSION ${name} = ${setTo}`),
    statement,
    ...settings.map(([name]) => restoring(name)),
  ].join(";\n");
}

/** Ends a read whose text is wanted as the server's own bytes. To Rex's other layers it stays one plain read. */
export const AS_BYTES = " /* as bytes */";

export function withOwnSettings(script: string): string {
  return script.endsWith(AS_BYTES) ? withSettings(script, [["character_set_results", "binary"]]) : script;
}

/** Keeps `owed` as the statements that would put a connection's settings back, now that `statement` has run on it. */
export function noteSettings(owed: Set<string>, statement: string): void {
  const saved = /^SET @rex_saved_(\w+) /.exec(statement)?.[1];
  if (saved) owed.add(restoring(saved));
  else owed.delete(statement);
}
