/** Each item after those that it needs. A cycle is cut where it closes. */
export function inOrderOfNeed<T>(items: readonly T[], needs: (item: T) => readonly (T | undefined)[]): T[] {
  const [unseen, ordered] = [new Set(items), [] as T[]];
  const visit = (item: T | undefined): void => {
    if (item === undefined || !unseen.delete(item)) return;
    needs(item).forEach(visit);
    ordered.push(item);
  };
  items.forEach(visit);
  return ordered;
}
