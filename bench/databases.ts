import { openDatabase, TARGETS, type TestDatabase, unavailable } from "../tests/support/databases.ts";

/** A new database of each kind that can be reached. It is dropped when the loop moves on. */
export async function* eachDatabase(): AsyncGenerator<TestDatabase> {
  for (const target of TARGETS.filter(({ label, kind }) => label === kind)) {
    if (unavailable(target)) {
      console.log(`${target.label}: skipped, ${unavailable(target)}`);
      continue;
    }
    await using cleanUp = new AsyncDisposableStack();
    yield await openDatabase(target, cleanUp);
  }
}
