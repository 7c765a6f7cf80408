/** The project's own options for `serve`: a module, since `authenticate` and resolvers are code. */
import { existsSync } from "node:fs";
import { HANDLER_OPTIONS, type HandlerOptions } from "../app/handler.ts";
import { ConfigError } from "../errors/errors.ts";
import { checkOptions, isPlainObject } from "../errors/hints.ts";
import type { Flags } from "./command.ts";
import { importModule, type Project } from "./project.ts";

const DEFAULT_PATH = "config/server.ts";

async function readModule(path: string): Promise<HandlerOptions> {
  if (!existsSync(path)) {
    throw new ConfigError(`There is no file ${path}. Give --server the module with the server's options.`);
  }
  const { default: options } = await importModule(path);
  if (!isPlainObject(options)) {
    throw new ConfigError(`${path} must export the server's options: export default { authenticate, cors }.`);
  }
  checkOptions(path, options, HANDLER_OPTIONS.filter((name) => name !== "adapter"));
  return options;
}

/** The module's options, with the project's models unless it lists its own. */
export async function loadServerOptions(project: Project, { server }: Flags): Promise<HandlerOptions> {
  const options = server !== undefined || existsSync(DEFAULT_PATH) ? await readModule(server ?? DEFAULT_PATH) : {};
  return { ...options, models: options.models ?? await project.loadModels() };
}
