export function snakeCase(name: string): string {
  return name.replace(/([\p{Ll}\d])(\p{Lu})/gu, "$1_$2").replace(/(\p{Lu})(\p{Lu}\p{Ll})/gu, "$1_$2").toLowerCase();
}

/** Whether a class's name may be a minifier's, which must not end up as a table's or a column's. */
export function looksMinified(name: string): boolean {
  return /^[\w$]{1,2}$/.test(name);
}

export function upperFirst(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1);
}

export function lowerFirst(name: string): string {
  return name.charAt(0).toLowerCase() + name.slice(1);
}

/** `order_id`, `OrderID` and `Order Id` all give `orderId`. */
export function camelCase(name: string): string {
  return lowerFirst(snakeCase(name).split(/[^\p{L}\p{N}\p{M}]+/u).map(upperFirst).join(""));
}
