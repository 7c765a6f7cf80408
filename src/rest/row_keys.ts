/** A row's key in a path: one segment for each of its parts. */
import type { Instance } from "../query/instances/row_state.ts";
import { toJsonForm } from "../sql/forms.ts";
import type { Exchange } from "./exchange.ts";
import { fromText } from "./parameters.ts";
import type { Resource } from "./resources.ts";

export function keyOf({ resource, key, parse }: Exchange): Instance {
  return Object.fromEntries(
    resource.model.key.map((
      { property, column },
      i,
    ) => [property, fromText(key[i], column, (text) => parse(text, "The key"))]),
  );
}

/** Nothing, where the caller may not read the key, or no URL can hold it. */
export function locationOf({ path, model, isAddressable }: Resource, row: Instance): string | undefined {
  if (!isAddressable || model.key.some(({ property }) => row[property] === undefined)) return undefined;
  const parts = model.key.map(({ property, column }) => {
    const json = toJsonForm(row[property], column);
    return typeof json === "object" ? JSON.stringify(json) : String(json);
  });
  if (parts.some((part) => /^\.{0,2}$/.test(part))) return undefined;
  return `${path}/${parts.map(encodeURIComponent).join("/").replace(/^meta$/, "%6Deta")}`;
}
