import { AccessDeniedError } from "../errors/errors.ts";
import type { AuthUser } from "../model/options.ts";
import { CLOSE_CODES } from "../protocol/sync.ts";
import type { Viewer } from "../query/access/access.ts";
import { Connection, type Credentials, type Peer, type Transport } from "./connection.ts";
import type { SyncSettings } from "./options.ts";

const REVOKED = "The credentials were revoked.";

export function isUserId(id: unknown): id is string | number | bigint {
  return ["string", "number", "bigint"].includes(typeof id);
}

/** As text, since a token's `sub` is text where the table's key is a number. */
export function idOf(user: AuthUser | null | undefined): string | undefined {
  return isUserId(user?.id) ? String(user.id) : undefined;
}

/** The clients of one server, of every protocol. */
export class Connections implements Iterable<Connection> {
  readonly #open = new Set<Connection>();
  /** For each check of credentials under way, the users who were revoked since it began. */
  readonly #checks = new Set<Set<string | undefined>>();
  /** Handshakes that wait for `authenticate`. They count as sockets. */
  waiting = 0;

  constructor(readonly limits: SyncSettings["limits"], readonly isDeveloping: () => boolean) {}

  get full(): boolean {
    return this.#open.size + this.waiting >= this.limits.maxSockets;
  }

  [Symbol.iterator](): Iterator<Connection> {
    return this.#open.values();
  }

  add(transport: Transport, credentials: Credentials, open: (connection: Connection) => Peer): Connection {
    const connection = new Connection(this, transport, credentials, open);
    this.#open.add(connection);
    return connection;
  }

  forget(connection: Connection): void {
    this.#open.delete(connection);
  }

  /** A check that began before a revocation may have read what was true before it. */
  async unlessRevoked<T>(check: () => Promise<Viewer>, admit: (viewer: Viewer) => T): Promise<T> {
    const revoked = new Set<string | undefined>();
    this.#checks.add(revoked);
    try {
      const viewer = await check();
      if (revoked.has(idOf(viewer.user))) throw new AccessDeniedError(REVOKED);
      return admit(viewer);
    } finally {
      this.#checks.delete(revoked);
    }
  }

  revoke(userId: string): void {
    for (const revoked of this.#checks) revoked.add(userId);
    for (const connection of this.#open) {
      if (idOf(connection.viewer?.user) !== userId) continue;
      connection.close(CLOSE_CODES.unauthenticated, REVOKED);
    }
  }

  stop(): void {
    for (const connection of this.#open) {
      connection.peer.closing?.();
      connection.close(CLOSE_CODES.stopping, "The server is stopping.");
    }
  }
}
