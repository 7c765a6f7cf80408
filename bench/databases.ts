import { openDatabase, TARGETS, type TestDatabase, unavailable } from "../tests/support/databases.ts";

/** One of each kind. It says which it leaves out. */
export function reachableTargets(): TestDatabase["target"][] {
  return TARGETS.filter(({ label, kind }) => label === kind).filter((target) => {
    if (unavailable(target)) console.log(`${target.label}: skipped, ${unavailable(target)}`);
    return !unavailable(target);
  });
}

/** A new database of each kind that can be reached. It is dropped when the loop moves on. */
export async function* eachDatabase(): AsyncGenerator<TestDatabase> {
  for (const target of reachableTargets()) {
    await using cleanUp = new AsyncDisposableStack();
    yield await openDatabase(target, cleanUp);
  }
}
