import type { Viewer } from "../query/access.ts";

/** What a session needs of its connection. */
export interface Transport {
  send(message: string): void;
  close(code: number, reason: string): void;
  /** Bytes that were sent and have not left yet. */
  readonly backlog: number;
}

const MAX_TIMER_MS = 2 ** 31 - 1;

/** A client that sends nothing, and gets one message for each event that it may see. */
export class BareSession {
  #expiry?: ReturnType<typeof setTimeout>;
  #open = true;

  constructor(readonly viewer: Viewer, readonly transport: Transport, readonly onEnd: (session: BareSession) => void) {
    this.#watchExpiry();
  }

  send(message: string): void {
    if (this.#open && this.#lifeLeft() > 0) this.transport.send(message);
  }

  close(code: number, reason: string): void {
    if (this.#open) this.transport.close(code, reason);
    this.ended();
  }

  ended(): void {
    this.#open = false;
    clearTimeout(this.#expiry);
    this.onEnd(this);
  }

  #lifeLeft(): number {
    const expires = this.viewer.user?.exp;
    return typeof expires === "number" ? expires * 1000 - Date.now() : Infinity;
  }

  #watchExpiry(): void {
    const left = this.#lifeLeft();
    if (left === Infinity) return;
    const check = (): void =>
      this.#lifeLeft() > 0 ? this.#watchExpiry() : this.close(4401, "The credentials have expired");
    this.#expiry = setTimeout(check, Math.min(Math.max(left, 0), MAX_TIMER_MS));
  }
}
