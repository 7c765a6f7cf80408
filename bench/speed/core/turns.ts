/**
 * Lets several contenders' processes work one at a time, in short turns. A shared machine's speed changes from second
 * to second, and this way each change falls on all of them alike.
 */

/** Gives the turn, once all are waiting, to the one that has got least far and waited longest. */
export class Referee implements Disposable {
  readonly #listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  readonly #waiting: { readonly step: number; readonly link: Deno.Conn }[] = [];
  #players: number;

  constructor(players: number) {
    this.#players = players;
    this.#accept();
  }

  get port(): number {
    return this.#listener.addr.port;
  }

  /** One process has ended, and its database is gone. */
  leave(): void {
    this.#players--;
    this.#next();
  }

  [Symbol.dispose](): void {
    this.#listener.close();
  }

  async #accept(): Promise<void> {
    for await (const link of this.#listener) this.#hear(link).catch(() => {}).finally(() => link.close());
  }

  async #hear(link: Deno.Conn): Promise<void> {
    for (const step = new Uint8Array(1); await link.read(step);) {
      this.#waiting.push({ step: step[0], link });
      this.#next();
    }
  }

  #next(): void {
    if (this.#waiting.length === 0 || this.#waiting.length < this.#players) return;
    const least = Math.min(...this.#waiting.map(({ step }) => step));
    const [{ link }] = this.#waiting.splice(this.#waiting.findIndex(({ step }) => step === least), 1);
    link.write(new Uint8Array(1)).catch(() => {});
  }
}

let link: Deno.Conn | undefined;

/** Ends this process's turn, and waits for its next. */
export async function takeTurn(port: number, step: number): Promise<void> {
  link ??= await Deno.connect({ hostname: "127.0.0.1", port });
  await link.write(Uint8Array.of(step));
  await link.read(new Uint8Array(1));
}
