import { ORM, type Plugin } from "../../mod.ts";

/** Initializes a plugin until the end of a `using` block. */
export function plugged(plugin: Plugin | (() => unknown), name = "test") {
  const given = typeof plugin === "function" ? { name, initialize: () => void plugin() } : plugin;
  ORM.initialize([given]);
  return { [Symbol.dispose]: () => ORM.remove(given) };
}
