/**
 * What a migration without a transaction has done so far. Each finished statement is a row of `rex_meta`, so that a
 * long backfill costs the same for every row, and the one in flight is the `progress` of the history entry.
 */
import type { Adapter } from "../database/adapter.ts";
import { writeSetting } from "../database/own_tables.ts";
import { column, like } from "../sql/expressions.ts";
import { OWN_TABLES } from "../sql/table.ts";
import { checksumOf } from "./files.ts";
import { type HistoryEntry, recordEntry } from "./history.ts";

const META = { name: OWN_TABLES.meta };
/** No migration runs while another is unfinished, so there is only ever one journal. */
const PREFIX = "migrations.step.";
const IN_JOURNAL = like(column("name"), `${PREFIX}%`, false);

export interface Deed {
  readonly number: number;
  /** Tells it from any other statement or builder call. */
  readonly key: string;
  readonly label: string;
  /** The builder call that sent it. */
  readonly call?: string;
  /** Its call is an online one, which plans afresh from what it finds, and may rightly send it again. */
  readonly repeatable?: boolean;
  /** What it gave back, packed. */
  readonly outcome?: string;
  /** What the catalog said just before it, packed, by key. */
  readonly reads?: readonly (readonly [string, string])[];
  /** The messages of the statements just before it that failed and were caught, by key. */
  readonly caught?: readonly (readonly [string, string])[];
}

interface InFlight extends Deed {
  /** Both are absent where the schema would not show whether it took effect. */
  readonly text?: string;
  readonly fingerprint?: string;
}

export interface Past {
  readonly deeds: readonly Deed[];
  /** The statement that was cut off, if it has left no trace. */
  readonly cutOff?: { readonly label: string; readonly certain: boolean };
}

async function fingerprintOf({ dialect, rows }: Adapter, text: string): Promise<string> {
  return checksumOf(await dialect.ddl.fingerprint!(rows, text));
}

export async function clearJournal(locked: Adapter): Promise<void> {
  await locked.run({ kind: "delete", table: META, where: IN_JOURNAL });
}

export class Journal {
  readonly #locked: Adapter;
  #entry: HistoryEntry;

  /** `entry` is how the history is to show the migration while it is unfinished. */
  constructor(locked: Adapter, entry: HistoryEntry) {
    this.#locked = locked;
    this.#entry = entry;
  }

  async add(deed: Deed): Promise<void> {
    await writeSetting(this.#locked, `${PREFIX}${deed.number}`, JSON.stringify(deed));
  }

  /** The server may finish a statement after its runner has died. `text` is given if it changes the schema. */
  async announce(deed: Deed, text: string | undefined): Promise<void> {
    const fingerprint = text && await fingerprintOf(this.#locked, text);
    await this.#setProgress([JSON.stringify({ ...deed, text, fingerprint })]);
  }

  /** Records the migration as unfinished, with nothing in flight. */
  rest(): Promise<void> {
    return this.#setProgress([]);
  }

  /** Also settles whether the statement that was in flight took effect. */
  async read(): Promise<Past> {
    const stored = await this.#locked.rows({
      kind: "select",
      columns: [{ expr: column("value") }],
      source: { from: META },
      where: IN_JOURNAL,
    });
    const deeds = stored.map(([json]) => JSON.parse(`${json}`) as Deed).sort((a, b) => a.number - b.number);
    const [announced] = this.#entry.progress;
    if (announced === undefined) return { deeds };
    const { text, fingerprint, ...deed } = JSON.parse(announced) as InFlight;
    if (deeds.some(({ number }) => number === deed.number)) return { deeds };

    if (!text || fingerprint === await fingerprintOf(this.#locked, text)) {
      return { deeds, cutOff: { label: deed.label, certain: text !== undefined } };
    }
    await this.add(deed);
    return { deeds: [...deeds, deed] };
  }

  #setProgress(progress: readonly string[]): Promise<void> {
    return recordEntry(this.#locked, this.#entry = { ...this.#entry, progress });
  }
}

/** The statements of a builder call that did not finish. */
export function unfinishedPart(deeds: readonly Deed[]): Deed[] {
  return deeds.slice(deeds.findLastIndex(({ call }) => call === undefined) + 1);
}

/** Says exactly where an unfinished migration stands, and the ways on from there. */
export function explain({ id, state }: HistoryEntry, { deeds, cutOff }: Past): string {
  const runs: { label: string; times: number }[] = [];
  for (const { label, call } of [...deeds.filter(({ call }) => call === undefined), ...unfinishedPart(deeds)]) {
    const line = call === undefined ? label : `${label} (only a part of ${call})`;
    if (runs.at(-1)?.label === line) runs.at(-1)!.times++;
    else runs.push({ label: line, times: 1 });
  }
  const [command, finished, undone] = state === "applying"
    ? ["up", "applied", "pending"]
    : ["down", "pending", "applied"];
  return [
    `${id} stopped partway ${command}. ${runs.length > 0 ? "This was done, and stays:" : "No step had finished."}`,
    ...runs.map(({ label, times }) => `  ${label}${times > 1 ? ` (${times} times)` : ""}`),
    ...cutOff
      ? [`This was cut off, and ${cutOff.certain ? "did not take" : "may have taken"} effect:`, `  ${cutOff.label}`]
      : [],
    `The rest has not run. To go on from there, run migrate:${command} --resume.`,
    `Or finish it by hand and run migrate:mark ${id} ${finished}, or take it back by hand and mark it ${undone}.`,
  ].join("\n");
}
