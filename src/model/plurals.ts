/** Not reached from `mod.ts` until it is needed, because it runs a third-party package. */
import pluralize from "npm:pluralize@^8.0.0";

/** Only the last word of `OrderDetail` or `order_detail` changes. */
function inflect(name: string, change: (word: string) => string): string {
  return name.replace(/\p{Lu}?\p{Ll}+$|\p{Lu}+$/u, change);
}

export function plural(name: string): string {
  const changed = inflect(name, (word) => /\p{Ll}/u.test(word) ? pluralize.plural(word) : `${word}s`);
  return /\p{L}$/u.test(name) ? changed : `${name}s`;
}

export function singular(name: string): string {
  return inflect(name, (word) => pluralize.singular(word) || word);
}
