/** An audit trail: who changed what, recorded in the writer's own transaction. */
import { type AuthUser, type BaseModel, type GlobalHookEvent, ORM, type Plugin } from "@rex/orm";
import { AuditEntry, LONGEST_TEXT, type Recorded } from "./entry.ts";
import { history } from "./history.ts";

export { AuditEntry };

export interface AuditOptions {
  /** Names the writer. `null` is an anonymous client, and `undefined` is server code. */
  readonly actor?: (user: AuthUser | null | undefined) => string;
}

function defaultActor(user: AuthUser | null | undefined): string {
  return user === undefined ? "server" : user === null ? "anonymous" : `user ${user.id ?? user.sub}`;
}

/** An instance may hold changes that were never saved. */
function storedValues(row: BaseModel): Record<string, unknown> {
  const before = Object.entries(row.changes()).map(([property, { from }]) => [property, from]);
  return { ...row, ...Object.fromEntries(before) };
}

function recorded(row: Record<string, unknown>, { model, operation, changes }: GlobalHookEvent): Recorded {
  // A filtered update does not say what it changed, so the whole row as it is now stands in.
  const knowsBefore = operation === "update" && Object.keys(changes).length > 0;
  const fields = model.fields.filter(({ property, hidden }) => !hidden && (!knowsBefore || property in changes));
  return Object.fromEntries(fields.map(({ property, toJson }) => {
    const now = toJson(row[property]);
    if (knowsBefore) return [property, { from: toJson(changes[property].from), to: now }];
    return [property, operation === "delete" ? { from: now } : { to: now }];
  }));
}

export class AuditTrail implements Plugin {
  readonly name: string = "audit-trail";

  constructor(readonly options: AuditOptions = {}) {}

  initialize(): void {
    const { actor = defaultActor } = this.options;
    ORM.addHooks({
      appliesTo: ({ Class }) => Class !== AuditEntry,
      async afterWrite(instance, event) {
        const row = storedValues(instance);
        const { model, operation, adapter, user } = event;
        const key = model.fields.filter(({ isKey, hidden }) => isKey && !hidden);
        await AuditEntry.using(adapter).create({
          model: model.name,
          rowKey: key.map(({ property, toJson }) => toJson(row[property])).join().slice(0, LONGEST_TEXT).toWellFormed(),
          operation,
          actor: actor(user),
          fields: recorded(row, event),
        });
      },
    });
    ORM.addCommand("audit:history", history);
  }
}
