/** Keeps what each plugin has added, so that it can be taken out again. */
import { AsyncLocalStorage } from "node:async_hooks";

/** Something that adds to Rex: a database, hooks for all models, query middleware or commands. */
export interface Plugin {
  /** Identifies the plugin. */
  readonly name: string;
  /** Calls `DatabaseFactory.registerAdapter`, `ORM.addHooks`, `ORM.addMiddleware` or `ORM.addCommand`. */
  initialize(): void | Promise<void>;
}

export interface Installation {
  readonly plugin: Plugin;
  readonly undos: (() => void)[];
  /** It has added something that a second copy of it would double. */
  isExclusive?: boolean;
  /** Set while an async `initialize` runs. */
  pending?: Promise<void>;
}

const storage = new AsyncLocalStorage<{ installation?: Installation }>();

/** The plugin whose `initialize` is running this code. What that merely started, such as a server, is not part of it. */
export function installing(): Installation | undefined {
  return storage.getStore()?.installation;
}

/** Calls the plugin's `initialize`, and gives a promise if that does. */
export function runInitialize(installation: Installation): Promise<void> | undefined {
  const store: { installation?: Installation } = { installation };
  const end = (): void => store.installation = undefined;
  let result: unknown;
  try {
    result = storage.run(store, () => installation.plugin.initialize());
    return result instanceof Promise ? result.finally(end) : undefined;
  } finally {
    if (!(result instanceof Promise)) end();
  }
}

/** Has `undo` run when the plugin that is being initialized, if there is one, is removed. */
export function onRemoval(undo: () => void): () => void {
  installing()?.undos.push(undo);
  return undo;
}
