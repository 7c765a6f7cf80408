import { type Installation, installing, onRemoval, type Plugin, runInitialize } from "../dialects/plugins.ts";
import { ConfigError } from "../errors/errors.ts";
import { quoted } from "../errors/hints.ts";
import { addGlobalHooks, type GlobalHooks } from "../query/writing/global_hooks.ts";
import { addMiddleware, type QueryMiddleware } from "../query/middleware.ts";
import { addCommand, type PluginCommand } from "./commands.ts";

const installed = new Map<Plugin, Installation>();

/** A plugin that fails leaves nothing behind, and can be initialized again. */
function install(plugin: Plugin): Installation {
  const installation: Installation = { plugin, undos: [] };
  const fail = (error: unknown): never => {
    ORM.remove(plugin);
    throw error;
  };
  installed.set(plugin, installation);
  try {
    installation.pending = runInitialize(installation)?.then(() => installation.pending = undefined, fail);
  } catch (error) {
    fail(error);
  }
  return installation;
}

/** `add` is told whose addition it is, for its messages. */
function adding(add: (source: string) => () => void): () => void {
  const own = installing();
  if (!own) return add("the application");
  const { name } = own.plugin;
  if ([...installed.values()].some((other) => other !== own && other.isExclusive && other.plugin.name === name)) {
    throw new ConfigError(
      `Another plugin named ${quoted(name)} is initialized already, so all that it adds would be there twice. ` +
        `Share one instance, or give each its own name.`,
    );
  }
  const undo = add(`the plugin ${quoted(name)}`);
  own.isExclusive = true;
  return onRemoval(undo);
}

/**
 * Rex as a whole. Each `add…` gives a function that takes the addition out again.
 *
 * ```ts
 * import { ORM, type Plugin } from "@rex/orm";
 * const impatient: Plugin = {
 *   name: "impatient",
 *   initialize: () => void ORM.addMiddleware((_, next) => next({ signal: AbortSignal.timeout(2000) })),
 * };
 * await ORM.initialize([impatient]);
 * ORM.remove(impatient);
 * ```
 */
export class ORM {
  /** Initializes each plugin once, in order. Awaiting it is needed only when a plugin's `initialize` is async. */
  static initialize(plugins: readonly Plugin[] = []): Promise<void> {
    if (!Array.isArray(plugins) || plugins.some((plugin) => typeof plugin?.initialize !== "function")) {
      throw new ConfigError("ORM.initialize takes a list of plugin instances: ORM.initialize([new MySQLPlugin()]).");
    }
    for (const [i, plugin] of plugins.entries()) {
      // One plugin that waited for another that has begun could be waiting for itself.
      if (installed.has(plugin) && installing()) continue;
      const { pending } = installed.get(plugin) ?? install(plugin);
      if (pending) return pending.then(() => ORM.initialize(plugins.slice(i + 1)));
    }
    return Promise.resolve();
  }

  /** Takes out all that a plugin added. Adapters that exist keep working, and the plugin can be initialized again. */
  static remove(plugin: Plugin): void {
    if (typeof plugin?.initialize !== "function") {
      throw new ConfigError("ORM.remove takes the plugin instance that ORM.initialize was given.");
    }
    for (const undo of installed.get(plugin)?.undos.reverse() ?? []) undo();
    installed.delete(plugin);
  }

  /** Adds hooks to every model. They run after a model's own, in the same transaction. */
  static addHooks(hooks: GlobalHooks): () => void {
    return adding((source) => addGlobalHooks(hooks, source));
  }

  /** Puts a function around every read and write of a model. The first that is added is the outermost. */
  static addMiddleware(middleware: QueryMiddleware): () => void {
    return adding((source) => addMiddleware(middleware, source));
  }

  /** Adds a command to the command line, which initializes the plugins of `config/plugins.ts`. */
  static addCommand(name: string, command: PluginCommand): () => void {
    return adding((source) => addCommand(name, command, source));
  }
}
