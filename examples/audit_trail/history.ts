import type { PluginCommand } from "@rex/orm";
import { AuditEntry, LONGEST_TEXT } from "./entry.ts";

/** The values are users' text, which must not steer the terminal. */
function print(line: string): void {
  console.log(line.replace(/\p{Cc}/gu, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`));
}

export const history: PluginCommand = {
  about: "Show who changed a row, oldest first",
  arguments: ["MODEL", "KEY"],
  options: { json: { about: "Print one JSON object for each entry" } },
  async run({ args: [model, key], options, connect }) {
    const entries = await AuditEntry.using(await connect())
      .where({ model, rowKey: key.slice(0, LONGEST_TEXT).toWellFormed() }).orderBy("id").all();
    if (entries.length === 0) {
      console.error(`Nothing is recorded for ${model} ${key}. MODEL is the name of a model, such as Post.`);
      return 1;
    }
    for (const entry of entries) {
      print(options.json ? JSON.stringify(entry) : `${entry.at.toISOString()}  ${entry.operation} by ${entry.actor}`);
      for (const [property, { from, to }] of options.json ? [] : Object.entries(entry.fields)) {
        const values = [from, to].filter((value) => value !== undefined).map((value) => JSON.stringify(value));
        print(`  ${property}: ${values.join(" -> ")}`);
      }
    }
  },
};
