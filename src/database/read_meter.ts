/** Counts rows while a driver receives them, so that a client cannot ask for more than the heap holds. */
import { LimitExceededError } from "../errors/errors.ts";
import { heapCanSpare } from "./heap.ts";

/** What a value is taken to cost besides its text or its bytes. */
export const CELL_BYTES = 8;
const LEAST_BYTES = 64 << 20;
/** How much more is read between two looks at the heap. */
const STEP_BYTES = 4 << 20;

export function sizeOfCell(cell: unknown): number {
  if (typeof cell === "string") return CELL_BYTES + cell.length;
  if (typeof cell !== "object" || cell === null) return CELL_BYTES;
  if (cell instanceof Uint8Array) return CELL_BYTES + cell.length;
  if (cell instanceof Date) return CELL_BYTES;
  return CELL_BYTES + sizeOfRow(Array.isArray(cell) ? cell : Object.entries(cell));
}

export function sizeOfRow(row: readonly unknown[]): number {
  let size = 0;
  for (let i = 0; i < row.length; i++) size += sizeOfCell(row[i]);
  return size;
}

/** All the statements of one request share a meter. */
export class ReadMeter {
  #most: number;
  #mayGrow: boolean;
  #bytes = 0;

  constructor(bytes: number, mayGrow = false) {
    this.#most = bytes;
    this.#mayGrow = mayGrow;
  }

  /** Rows also hold values that an answer leaves out, so this allows twice its limit, and what the heap can spare. */
  static forAnswer(bytes: number): ReadMeter {
    return new ReadMeter(Math.max(2 * bytes, LEAST_BYTES), true);
  }

  get isSpent(): boolean {
    return this.#bytes > this.#most;
  }

  /** Once this gives false, a driver keeps no more rows, stops the statement if it can, and throws `exceeded()`. */
  admits(bytes: number): boolean {
    if ((this.#bytes += bytes) <= this.#most) return true;
    this.#mayGrow &&= heapCanSpare(this.#bytes);
    if (this.#mayGrow) this.#most = this.#bytes + STEP_BYTES;
    return this.#mayGrow;
  }

  /** Gives a function that takes back all that is counted from now on, for a statement that has to start again. */
  mark(): () => void {
    const bytes = this.#bytes;
    return () => this.#bytes = bytes;
  }

  exceeded(): LimitExceededError {
    return new LimitExceededError(
      "The request would read more than the server has room for. Ask for fewer rows or fields.",
    );
  }
}
