import { type Kind, openDatabase, postgres, TARGETS, type TestDatabase, unavailable } from "../support/databases.ts";

const ENGINES = [
  TARGETS[0],
  { ...postgres("REX_TEST_PGVECTOR_URL"), label: "pgvector" },
];

/** Runs one test on sqlite-vec and on pgvector. */
export function onVectorEngines(name: string, body: (db: TestDatabase) => unknown, only?: Kind) {
  for (const target of ENGINES.filter(({ kind }) => !only || kind === only)) {
    const reason = unavailable(target);
    Deno.test(`${name} [${target.label}]${reason ? ` (skipped: ${reason})` : ""}`, { ignore: !!reason }, async () => {
      await using cleanUp = new AsyncDisposableStack();
      await body(await openDatabase(target, cleanUp));
    });
  }
}
