/** What the manual's code takes for granted, and only the reader's program has. Code that uses it is not run. */
import type { AuthUser, DatabaseAdapter, Plugin, QueryBuilder } from "@rex/orm";
import type { connect } from "@rex/orm/client";
import type * as models from "./models.ts";

export declare const client: ReturnType<typeof connect<typeof models>>;
export declare const api: ReturnType<typeof import("@rex/orm/client").httpClient<typeof models>>;
export declare const schema: DatabaseAdapter["schema"];
export declare const builder: ReturnType<QueryBuilder["from"]>;
export declare const ajv: { compile(schema: object): unknown };
export declare const cache: Map<unknown, unknown>;
export declare const searchIndex: Record<"rebuild" | "remove" | "put", (what: unknown) => Promise<void>>;
export declare const database: string;
export declare const token: string;
export declare const currentToken: string;
export declare const isFrozen: boolean;
export declare const tidy: Plugin;
export declare const AuditTrail: new () => Plugin;
export declare const SalesByCountry: typeof models.Order;
export declare const work: () => Promise<void>;
export declare const newToken: () => Promise<string>;
export declare const loadCursor: () => Promise<string | undefined>;
export declare const saveCursor: (cursor: string) => Promise<void>;
export declare const findUserByToken: (token: string) => Promise<AuthUser | null>;
export declare const reloadEverything: () => void;
export declare const show: (what: unknown) => void;
export declare const showBanner: (what: unknown) => void;
