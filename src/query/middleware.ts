/** Query middleware. It stands around the statements of models, and can only narrow them, so rules always hold. */
import { AsyncLocalStorage } from "node:async_hooks";
import type { Adapter } from "../database/adapter.ts";
import { checkSignal } from "../database/arguments.ts";
import type { DatabaseAdapter } from "../database/contract.ts";
import { ConfigError, QueryError } from "../errors/errors.ts";
import { checkOptions, kindOf } from "../errors/hints.ts";
import type { ModelMeta } from "../model/metadata.ts";
import { infoOf, type ModelInfo } from "../model/model_info.ts";
import type { AuthUser } from "../model/options.ts";
import { allOf } from "../sql/expressions.ts";
import type { Expr } from "../sql/tree.ts";
import type { Viewer } from "./access/access.ts";
import { Scope } from "./access/scope.ts";
import { type Condition, parseFilter } from "./filters/conditions.ts";
import type { QuerySpec } from "./spec.ts";

/** A read or a write of one model that is about to be sent. */
export interface QueryCall {
  /** The model that is queried. */
  readonly model: ModelInfo;
  /** A soft delete is a `delete`, and a restore an `update`. */
  readonly operation: "read" | "create" | "update" | "upsert" | "delete";
  /** Whose access rules hold. Null is anonymous, and server code has none. */
  readonly user?: AuthUser | null;
  /** The database that the query runs on. */
  readonly adapter: DatabaseAdapter;
}

/** What middleware can add to a query. */
export interface QueryChange {
  /** A filter that the rows must match too. A `create` and an `upsert` take none. */
  readonly where?: object;
  /** Stops the statement, as the query's own signal does. */
  readonly signal?: AbortSignal;
}

/** Calls `next` once to send the query, or throws to refuse it. */
export type QueryMiddleware = (
  query: QueryCall,
  next: (change?: QueryChange) => Promise<{ readonly rowCount: number }>,
) => unknown;

/** What the middleware has added. */
export interface Additions {
  readonly conditions: readonly Condition[];
  readonly signal?: AbortSignal;
}

interface Layer {
  readonly middleware: QueryMiddleware;
  readonly source: string;
}

interface Call {
  readonly model: ModelMeta;
  readonly operation: QueryCall["operation"];
  readonly adapter: Adapter;
  readonly viewer?: Viewer;
  readonly signal?: AbortSignal;
}

/** One call of a middleware. */
interface Turn {
  readonly layer: Layer;
  returned: boolean;
}

const MOST_TURNS = 100;

let layers: readonly Layer[] = [];
/**
 * The calls that the running code descends from. A middleware's own queries pass it by, or it would never end, but only
 * until it returns: after an `import()` in it, Deno gives its context to every later request.
 */
const running = new AsyncLocalStorage<readonly Turn[]>();

export function addMiddleware(middleware: QueryMiddleware, source: string): () => void {
  if (typeof middleware !== "function") {
    throw new ConfigError(`ORM.addMiddleware takes a function, (query, next) => next(), not ${kindOf(middleware)}.`);
  }
  const layer = { middleware, source };
  layers = [...layers, layer];
  return () => void (layers = layers.filter((item) => item !== layer));
}

function changed({ conditions, signal }: Additions, change: QueryChange, { model, operation }: Call): Additions {
  checkOptions("A middleware's next", change, ["where", "signal"], QueryError);
  checkSignal(change.signal);
  if (change.where !== undefined && (operation === "create" || operation === "upsert")) {
    throw new QueryError(
      `Middleware cannot add "where" to the ${operation} of ${model.name}. Look at query.operation first.`,
    );
  }
  const condition = change.where === undefined ? undefined : parseFilter(model, change.where);
  return {
    // Middleware is server code, so like a default scope it may name columns that the user may not read.
    conditions: condition ? [...conditions, { kind: "rule", operand: condition }] : conditions,
    signal: signal && change.signal ? AbortSignal.any([signal, change.signal]) : signal ?? change.signal,
  };
}

export function narrowedSpec<Spec extends QuerySpec>(spec: Spec, { conditions }: Additions): Spec {
  return conditions.length === 0 ? spec : { ...spec, conditions: [...spec.conditions, ...conditions] };
}

/** `where`, narrowed to the rows of the outermost table that the middleware's filters match. */
export function narrowedWhere(model: ModelMeta, where: Expr | undefined, { conditions }: Additions): Expr | undefined {
  return conditions.length === 0 ? where : allOf([where, Scope.root(model, undefined).where(conditions)]);
}

export function hasMiddleware(): boolean {
  return layers.length > 0;
}

function endless({ source }: Layer, { name }: ModelMeta): QueryError {
  return new QueryError(
    `The middleware of ${source} keeps calling itself, by a query of ${name} that it does not wait for. ` +
      `Await the query, or leave it out when query.model is ${name}.`,
  );
}

/** The caller gets what `send` gave or threw, whatever the middleware returns or catches. */
export function throughMiddleware<Result extends { readonly rowCount: number }>(
  call: Call,
  send: (additions: Additions) => Promise<Result>,
): Promise<Result> {
  const none = { conditions: [], signal: call.signal };
  if (layers.length === 0 || call.adapter.isBackground) return send(none);
  const outer = running.getStore() ?? [];
  if (outer.length >= MOST_TURNS) return Promise.reject(endless(outer.at(-1)!.layer, call.model));
  const chain = layers.filter((layer) => !outer.some((turn) => turn.layer === layer && !turn.returned));
  const { model, operation, adapter, viewer } = call;
  const query: QueryCall = Object.freeze({ model: infoOf(model), operation, adapter, user: viewer?.user });

  const enter = async (position: number, additions: Additions): Promise<Result> => {
    const layer = chain[position];
    if (!layer) return await running.run(outer, send, additions);
    const mistake = (what: string): QueryError =>
      new QueryError(`The middleware of ${layer.source} ${what}. It must call next() once, or throw.`);
    let sent: Promise<Result> | undefined;
    const turn: Turn = { layer, returned: false };
    const next = (change: QueryChange = {}): Promise<{ rowCount: number }> => {
      if (sent || turn.returned) throw mistake(sent ? "called next twice" : "called next after it had returned");
      sent = Promise.try(() => enter(position + 1, changed(additions, change, call)));
      const told = sent.then(({ rowCount }) => ({ rowCount }));
      // The caller hears of a failure, even if the middleware does not wait for it.
      told.catch(() => {});
      return told;
    };
    try {
      await running.run([...outer, turn], layer.middleware, query, next);
    } finally {
      turn.returned = true;
      await sent?.catch(() => {});
    }
    if (!sent) throw mistake(`did not send the ${operation} of ${model.name}`);
    return await sent;
  };
  return enter(0, none);
}
