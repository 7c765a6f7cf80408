import { AccessDeniedError, QueryError } from "../errors/errors.ts";
import type { Field } from "../model/fields.ts";
import type { TableMeta } from "../model/metadata.ts";
import type { AuthUser } from "../model/options.ts";

/** A client of one of the generated APIs. */
export interface Viewer {
  readonly user: AuthUser | null;
  /** The request counts as local development, where a model with no `access` is open. */
  readonly local: boolean;
}

export function hasRules({ options, fields }: TableMeta): boolean {
  return (options.access !== undefined && options.access !== "public") || fields.some((field) => field.options.access);
}

/** Why a client may not use a model, if it may not. */
export function denial(model: TableMeta, viewer: Viewer): string | undefined {
  if (hasRules(model)) {
    return `${model.name} declares access rules, which this version of Rex cannot enforce, so it is not served. ` +
      `Serve it through resolvers of your own that return plain objects.`;
  }
  if (model.options.access === "public" || viewer.local) return undefined;
  return `${model.name} declares no \`access\`, so it is served in local development only. ` +
    `To open it to everyone, write @Model({ access: "public" }).`;
}

export function assertAccess(model: TableMeta, viewer: Viewer | undefined): void {
  const reason = viewer && denial(model, viewer);
  if (reason) throw new AccessDeniedError(reason);
}

export function assertWritable({ name, options }: TableMeta, action: string): void {
  if (!options.view) return;
  throw new QueryError(`Cannot ${action} ${name}: it is a view, so it is read-only. Write to the tables behind it.`);
}

export function clientsCanRead({ options }: Field): boolean {
  return !options.hidden;
}

export function clientsCanWrite({ options, column }: Field): boolean {
  return !options.hidden && !options.readOnly && !column.identity && !column.computed && !options.generated;
}
