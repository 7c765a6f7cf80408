import { ConfigError } from "../errors/errors.ts";

/** Something that adds to Rex, such as a database. */
export interface Plugin {
  readonly name: string;
  initialize(): void | Promise<void>;
}

const initialized = new WeakSet<Plugin>();

/** Rex as a whole. */
export class ORM {
  /** Initializes each plugin once, in order. Awaiting it is needed only when a plugin's `initialize` is async. */
  static initialize(plugins: readonly Plugin[] = []): Promise<void> {
    if (!Array.isArray(plugins) || plugins.some((plugin) => typeof plugin?.initialize !== "function")) {
      throw new ConfigError("ORM.initialize takes a list of plugin instances: ORM.initialize([new MySQLPlugin()]).");
    }
    for (const [i, plugin] of plugins.entries()) {
      if (initialized.has(plugin)) continue;
      const pending = plugin.initialize();
      initialized.add(plugin);
      if (pending instanceof Promise) return pending.then(() => ORM.initialize(plugins.slice(i + 1)));
    }
    return Promise.resolve();
  }
}
