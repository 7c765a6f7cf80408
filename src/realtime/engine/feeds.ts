/** Hands each page of the log to the feeds that it matters to. Readers with the same selection share the work. */
import type { LogPage } from "../../changes/log.ts";
import type { Watcher } from "../../changes/watcher.ts";
import { isOutage } from "../../database/outages.ts";
import type { FeedChange } from "./contract.ts";
import { OWED } from "./feed_changes.ts";
import { FeedReading } from "./feed_reading.ts";
import type { FeedSubscriber } from "./feed_subscriber.ts";
import { KnownRows } from "./known_rows.ts";
import type { LoggedChange } from "./logged_change.ts";
import { askDatabase } from "./questions.ts";
import type { Selection } from "./selection.ts";
import { readEach } from "./snapshots.ts";
import { isHit, type Tables, WatchIndex } from "./watch_index.ts";

interface Group {
  readonly selection: Selection;
  readonly members: Set<FeedSubscriber>;
  /** The members that get the shared pages. */
  readonly following: Set<FeedSubscriber>;
  readonly known?: KnownRows;
}

export class Feeds {
  readonly #groups = new Map<string, Group>();
  readonly #index: WatchIndex<Group>;
  /** The groups whose keys have to be read, or whose census waits to be applied. */
  readonly #owing = new Set<Group>();
  readonly #joining = new Set<FeedSubscriber>();
  /** The cursor up to which the followers have had everything. */
  #cursor = "";
  #batch = 0;

  constructor(readonly watcher: Watcher, readonly tables: Tables) {
    this.#index = new WatchIndex(tables);
  }

  add(member: FeedSubscriber, selection: Selection): void {
    this.#groups.getOrInsertComputed(selection.signature, () => {
      const others = selection.others();
      if (others.length > 0) selection.model.requireKey("follow, through relations,");
      const known = others.length > 0 || (selection.isVolatile && selection.model.key.length > 0)
        ? new KnownRows(selection)
        : undefined;
      const group: Group = { selection, members: new Set(), following: new Set(), known };
      this.#index.set(group, [selection.own, ...others]);
      if (known) this.#owing.add(group);
      return group;
    }).members.add(member);
  }

  remove(member: FeedSubscriber): void {
    const group = this.#groupOf(member);
    if (!group) return;
    for (const holder of [group.members, group.following, this.#joining]) holder.delete(member);
    if (group.members.size > 0) return;
    for (const holder of [this.#index, this.#owing]) holder.delete(group);
    this.#groups.delete(group.selection.signature);
  }

  /** Has a member join the followers at the next boundary. */
  admit(member: FeedSubscriber): void {
    this.#joining.add(member);
    this.watcher.catchUp();
  }

  /** A follower's cursor. */
  cursorOf(member: FeedSubscriber): string | undefined {
    const group = this.#groupOf(member);
    return group?.following.has(member) ? this.#cursorOf(group) : undefined;
  }

  /** Has the rows of these selections counted again. */
  expire(which: (selection: Selection) => boolean): void {
    for (const group of this.#groups.values()) if (which(group.selection)) this.#disturb(group);
  }

  /** The shared reader has lost its place, and so has everyone. */
  lose(): void {
    for (const group of this.#groups.values()) {
      group.known?.clear();
      this.#disturb(group);
      for (const member of group.following) {
        Object.assign(member, { after: this.#cursorOf(group), isLost: true });
        this.#joining.add(member);
      }
      group.following.clear();
    }
  }

  /** Works a page out, and gives the function that delivers it. If this throws, nothing has changed. */
  async read(changes: readonly LoggedChange[], page: LogPage): Promise<() => void> {
    const log = this.watcher.log!;
    const readings = new Map<Group, FeedReading>();
    for (const change of changes) {
      for (const candidates of this.#index.candidates(change)) {
        for (const { owner, watch } of candidates) {
          const { selection, known, following } = owner;
          if (!known && following.size === 0) continue;
          const reading = readings.get(owner) ??
            readings.getOrInsert(owner, new FeedReading(selection, this.tables.exactColumns(selection.model), known));
          if (watch === selection.own) reading.add(change);
          else if (isHit(watch, change, this.tables)) reading.disturbances++;
        }
      }
    }
    await askDatabase(log.adapter, [...readings.values()].flatMap(({ questions }) => questions));
    return () => {
      const cursor = log.cursorOf(page.position);
      // Many users' rules often let the same changes through, which are then one list.
      let last: { reading: FeedReading; changes: FeedChange[] } | undefined;
      const changesOf = (reading: FeedReading, flag: string): FeedChange[] =>
        (last?.reading.isLike(reading) ? last : last = { reading, changes: reading.changes(flag) }).changes;
      for (const [group, reading] of readings) {
        if (reading.isEmpty) continue;
        const before = this.#cursorOf(group);
        if (reading.disturbances > 0 || reading.isBlurred) this.#disturb(group);
        const flag = group.known?.isOwing ? OWED : "";
        this.#deliver(group, () => changesOf(reading, flag), before, cursor + flag);
        if (!group.known) continue;
        group.known.disturbances += reading.disturbances;
        if (reading.hasUnseen) group.known.unseenIn = this.#batch;
        group.known.trim();
      }
      this.#cursor = cursor;
    };
  }

  /** At a boundary: tells of rows that other tables have shown or hidden, and lets waiting members in. */
  async settle(position: string): Promise<void> {
    const log = this.watcher.log!;
    for (const group of this.#owing) {
      const [known, before] = [group.known!, this.#cursorOf(group)];
      known.weigh(this.#batch);
      const cursor = this.#cursor + (known.isStale ? OWED : "");
      this.#deliver(group, () => known.settle((isLast) => isLast ? cursor : before), before, cursor);
      if (!known.isOwing) this.#owing.delete(group);
    }
    this.#batch++;
    const counted = await readEach(log, [...this.#owing], ({ known }, tx, signal) => known!.count(tx, signal));
    for (const [{ known, members }, outcome] of counted) {
      if ("value" in outcome) known!.hold(outcome.value);
      else for (const member of [...members]) member.fail(outcome.error);
    }
    if (counted.size > 0) this.watcher.catchUp();
    await this.#letIn(position);
  }

  async #letIn(position: string): Promise<void> {
    const pages = new Map<string, Promise<LogPage | undefined>>();
    for (const member of [...this.#joining]) {
      const group = this.#groupOf(member);
      if (!group || group.known?.isReady === false) continue;
      try {
        const isBehind = member.position !== position &&
          await member.replay((log, from) => pages.getOrInsertComputed(from, () => log.read(from, position)));
        if (!this.#joining.delete(member)) continue;
        if (isBehind) member.catchUp();
        else {
          group.following.add(member);
          member.joined(this.#cursorOf(group));
        }
      } catch (error) {
        if (!isOutage(error)) member.fail(error);
      }
    }
  }

  #deliver(group: Group, make: () => FeedChange[], before: string, cursor: string): void {
    let changes;
    try {
      changes = make();
    } catch (error) {
      return [...group.members].forEach((member) => member.fail(error));
    }
    for (const member of changes.length > 0 ? group.following : []) {
      if (!member.sink.congested()) member.sink.changes(changes, cursor);
      else {
        group.following.delete(member);
        member.after = before;
        member.catchUp();
      }
    }
  }

  #disturb(group: Group): void {
    if (!group.known || group.members.size === 0) return;
    group.known.isStale = true;
    this.#owing.add(group);
  }

  #cursorOf({ known }: Group): string {
    return this.#cursor + (known?.isOwing ? OWED : "");
  }

  #groupOf(member: FeedSubscriber): Group | undefined {
    const group = this.#groups.get(member.selection?.signature ?? "");
    return group?.members.has(member) ? group : undefined;
  }
}
