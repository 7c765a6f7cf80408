/** The writers' own record of what they committed. It owes nothing to Rex's change log. */
import { isDeepStrictEqual } from "node:util";
import { ADMIN, type Name, ownerAllows, type Row, shownTo } from "./models.ts";

export interface Change {
  readonly name: Name;
  readonly before?: Row;
  readonly after?: Row;
  /** Taken while the writer held the row's lock, so it gives the order of one row's changes. */
  readonly at: number;
}

/** A row that reached a client. */
export interface Sighting {
  readonly name: Name;
  readonly row: Row;
  readonly at: number;
  /** A live query may not show what a transaction wrote and then wrote over. A feed does. */
  readonly live: boolean;
}

const versionOf = (name: Name, { id, stamp }: Row) => `${name} ${id} ${stamp}`;

export class Journal {
  committed = 0;
  rollbacks = 0;
  #clock = 0;
  #recent: Change[] = [];
  /** A list, because SET NULL leaves the stamp as it was. */
  readonly #versions = new Map<string, { row: Row; overwritten: boolean }[]>();
  /** Each from before its insert until after the commit of its delete. */
  readonly #memberships: { row: Row; until: number }[] = [];

  tick(): number {
    return ++this.#clock;
  }

  commit(changes: readonly Change[]): void {
    this.committed += changes.length;
    const lastAt = new Map(changes.flatMap(({ name, before, at }) => before ? [[versionOf(name, before), at]] : []));
    for (const change of changes) {
      const { name, before, after, at } = change;
      this.#recent.push(change);
      if (after) {
        const version = versionOf(name, after);
        const overwritten = (lastAt.get(version) ?? 0) > at;
        this.#versions.set(version, [...this.#versions.get(version) ?? [], { row: after, overwritten }]);
      }
      if (name === "Membership") {
        this.#memberships.push({ row: (before ?? after)!, until: before ? this.tick() : Infinity });
      }
    }
  }

  /** What has committed since the last call, in order. No transaction may be open. */
  takeRecent(): Change[] {
    return this.#recent.splice(0).sort((a, b) => a.at - b.at);
  }

  /** Why the user should never have had this row, if so. No transaction may be open. */
  objectionTo(userId: number, { name, row, at, live }: Sighting): string | undefined {
    const versions = this.#versions.get(versionOf(name, row));
    if (!versions) return "was never committed";
    const same = versions.filter((version) => isDeepStrictEqual(shownTo(userId, version.row), row));
    if (same.length === 0) return "has other columns or values than the user may read";
    if (live && same.every(({ overwritten }) => overwritten)) return "is from the middle of a transaction";
    if (!ownerAllows(userId, name, row)) return "is another user's";
    const teamId = name === "Team" ? row.id : name === "Task" ? row.teamId : undefined;
    if (teamId === undefined || userId === ADMIN || this.#wasMember(userId, teamId, row.stamp, at)) return undefined;
    return "is of a team that the user was not in at any time between the write and the sighting";
  }

  #wasMember(userId: number, teamId: number, from: number, to: number): boolean {
    const records = this.#memberships.filter(({ row }) => row.userId === userId && row.teamId === teamId);
    const ended = new Set(records.filter(({ until }) => until < from).map(({ row }) => row.stamp));
    return records.some(({ row }) => row.stamp <= to && !ended.has(row.stamp));
  }
}
