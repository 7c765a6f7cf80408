/** An HTTP client that alone writes its lane, and so knows what each of its reads must give. */
import assert from "node:assert/strict";
import type { Database, Stored } from "./database.ts";

/** One row's part in a write. */
export interface Step {
  readonly op: "insert" | "update" | "delete";
  readonly id: number;
  readonly edits: number;
}

const ROWS = 40;
const BODY = "Some words to carry. ".repeat(10);

/** The server answered with an error, whose code is the message. */
class Refusal extends Error {}

/** What the writers did, by their own account. */
export class Journal {
  readonly steps: Step[] = [];
  readonly tally = { reads: 0, acknowledged: 0, rolledBack: 0, committedUnacknowledged: 0 };
  readonly refusals: Record<string, number> = {};
  lastId = 0;
}

export class Writer {
  /** Each row's `edits` by its id, oldest first. */
  readonly #rows = new Map<number, number>();

  constructor(readonly lane: number, readonly origin: string, readonly database: Database, readonly journal: Journal) {}

  get rows(): Stored[] {
    return [...this.#rows].map(([id, edits]) => ({ id, edits, laneId: this.lane }));
  }

  /** Makes one request. */
  async act(turn: number): Promise<void> {
    const ids = [...this.#rows.keys()];
    const [id, other] = [ids[turn * 7 % ids.length], ids[(turn * 7 + 1) % ids.length]];
    const byRest = turn % 3 === 0;
    const moves = [
      () => this.#readByRest(),
      () => this.#write([this.#edit(id)], () => this.#rest("PATCH", `/${id}`, { edits: { increment: 1 } })),
      () => this.#readByGraphQL(turn),
      () => this.#editAll([id, other], false),
      () => this.#delete(ids[0], byRest),
      () => this.#insert(byRest),
      () => {
        const text = `mutation { updateEntry(id: ${id}, input: { edits: ${this.#edit(id).edits} }) { id } }`;
        return this.#write([this.#edit(id)], () => this.#graphql(text));
      },
      () => this.#editAll([id, other], true),
    ];
    try {
      await (ids.length < ROWS ? this.#insert(byRest) : moves[turn % moves.length]());
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const { tally, refusals } = this.journal;
      if (error.message === "UNDONE") tally.rolledBack++;
      else refusals[error.message] = (refusals[error.message] ?? 0) + 1;
    }
  }

  #edit(id: number): Step {
    return { op: "update", id, edits: this.#rows.get(id)! + 1 };
  }

  #insert(byRest: boolean): Promise<void> {
    const input = { id: ++this.journal.lastId, edits: 0, body: BODY, laneId: this.lane };
    const text = "mutation ($input: CreateEntryInput!) { createEntry(input: $input) { id } }";
    const send = () => byRest ? this.#rest("POST", "", input) : this.#graphql(text, { input });
    return this.#write([{ op: "insert", id: input.id, edits: 0 }], send);
  }

  #delete(id: number, byRest: boolean): Promise<void> {
    const text = `mutation { deleteEntry(id: ${id}) { id } }`;
    const send = () => byRest ? this.#rest("DELETE", `/${id}`) : this.#graphql(text);
    return this.#write([{ op: "delete", id, edits: this.#rows.get(id)! }], send);
  }

  #editAll(ids: number[], undo: boolean): Promise<void> {
    const text = "mutation ($ids: [Int!]!, $undo: Boolean!) { editAll(ids: $ids, undo: $undo) }";
    return this.#write(ids.map((id) => this.#edit(id)), () => this.#graphql(text, { ids, undo }));
  }

  async #write(steps: Step[], send: () => Promise<unknown>): Promise<void> {
    try {
      await send();
    } catch (error) {
      // Every other refusal says that nothing was written, and the later reads hold it to that.
      if (error instanceof Refusal && error.message === "COMMIT_UNKNOWN" && await this.#isStored(steps[0])) {
        this.journal.tally.committedUnacknowledged++;
        this.#record(steps);
      }
      throw error;
    }
    this.journal.tally.acknowledged++;
    this.#record(steps);
  }

  async #isStored({ op, id, edits }: Step): Promise<boolean> {
    const row = (await this.database.entries()).find((row) => row.id === id);
    return op === "delete" ? !row : row?.edits === edits;
  }

  #record(steps: Step[]): void {
    this.journal.steps.push(...steps);
    for (const { op, id, edits } of steps) op === "delete" ? this.#rows.delete(id) : this.#rows.set(id, edits);
  }

  async #readByRest(): Promise<void> {
    this.#expect(await this.#rest("GET", `?laneId=${this.lane}&orderBy=id&include=lane`));
  }

  /** Each text is new, so that the server's cache of 1,000 documents is full before its memory is judged. */
  async #readByGraphQL(turn: number): Promise<void> {
    const text = `query read${turn} { getLane(id: ${this.lane}) { entries { id edits laneId } } }`;
    this.#expect((await this.#graphql(text)).getLane.entries);
  }

  #expect(rows: Stored[]): void {
    assert.deepEqual(rows.map(({ id, edits, laneId }) => ({ id, edits, laneId })), this.rows);
    this.journal.tally.reads++;
  }

  async #rest(method: string, path: string, body?: object) {
    const { ok, answer } = await this.#send(method, `/api/entries${path}`, body);
    if (!ok) throw new Refusal(answer.code);
    return answer;
  }

  async #graphql(query: string, variables?: object) {
    const { data, errors } = (await this.#send("POST", "/graphql", { query, variables })).answer;
    if (errors) throw new Refusal(errors[0].extensions?.code ?? errors[0].message);
    return data;
  }

  async #send(method: string, path: string, body?: object) {
    const headers = { "content-type": "application/json", authorization: `Bearer writer${this.lane}` };
    const response = await fetch(this.origin + path, { method, headers, body: JSON.stringify(body) });
    return { ok: response.ok, answer: JSON.parse(await response.text() || "null") };
  }
}
