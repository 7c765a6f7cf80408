/** Every database gives the same answer to the same query. REX_TEST_RUNS and REX_TEST_SEED look further. */
import assert from "node:assert/strict";
import * as fc from "npm:fast-check@^5.0.1";
import type { DatabaseAdapter, Query } from "../../mod.ts";
import { openDatabase, TARGETS, unavailable } from "../support/databases.ts";
import { Box, BOXES, Item, items, SCALARS, TEXTS } from "./awkward_data.ts";
import { boxFilters, itemFilters, toFilter } from "./filters.ts";

const seed = Number(Deno.env.get("REX_TEST_SEED") ?? 2031);
const numRuns = Number(Deno.env.get("REX_TEST_RUNS") ?? 60);
const targets = TARGETS.filter((target) => !unavailable(target));

const fields = (...names: string[]) => fc.constantFrom(...names as "count"[]);
const sortable = fields(...Object.keys(SCALARS));
const orders = fc.uniqueArray(fc.tuple(sortable, fc.constantFrom("ASC", "DESC")), {
  maxLength: 2,
  selector: ([name]) => name,
});
const size = fc.integer({ min: 1, max: 25 });

function sorted(query: Query<Item>, order: ["count", "ASC" | "DESC"][]) {
  return order.reduce((sorted, [name, direction]) => sorted.orderBy(name, direction), query).orderBy("id");
}

const json = (rows: { toJSON(): unknown }[]) => rows.map((row) => row.toJSON());

Deno.test(`the same answers on ${targets.map(({ label }) => `[${label}]`).join(" ")}`, async (t) => {
  await using cleanUp = new AsyncDisposableStack();
  const adapters: DatabaseAdapter[] = [];
  for (const target of targets) {
    const db = await openDatabase(target, cleanUp, { default: false });
    await db.sync(Box, Item);
    // PostgreSQL sorts text by its database's locale, which is one of the documented differences.
    for (const name of db.kind === "postgres" ? ["boxes.label", "items.name", "items.note", "items.grade"] : []) {
      const [table, column] = name.split(".");
      const { rows: [found] } = await db.adapter.execute(
        "SELECT collname FROM pg_collation WHERE collname IN ('C.utf8', 'C.UTF-8', 'pg_c_utf8')",
      );
      if (found) await db.adapter.execute(`ALTER TABLE ${table} ALTER ${column} TYPE text COLLATE "${found.collname}"`);
    }
    const labels = await fc.sample(fc.option(fc.constantFrom(...TEXTS)), { seed, numRuns: BOXES });
    await Box.using(db.adapter).createMany(labels.map((label) => ({ label })));
    await Item.using(db.adapter).createMany(await fc.sample(items, { seed, numRuns: 80 }) as never[]);
    adapters.push(db.adapter);
  }

  const agree = <Case>(name: string, cases: fc.Arbitrary<Case>, ask: (on: DatabaseAdapter, of: Case) => unknown) =>
    t.step(name, async () => {
      const answers = new Set<string>();
      const property = fc.asyncProperty(cases, async (one) => {
        const [first, ...others] = await Promise.all(adapters.map((adapter) => ask(adapter, one)));
        others.forEach((other, i) =>
          assert.deepEqual({ [targets[i + 1].label]: other }, { [targets[i + 1].label]: first })
        );
        answers.add(fc.stringify(first));
      });
      await fc.assert(property, { seed, numRuns });
      assert.ok(answers.size > 10, "The cases are too alike to show anything.");
    });
  const matching = (adapter: DatabaseAdapter, filter: unknown) => Item.using(adapter).where(toFilter(filter));

  await agree("filters", fc.array(itemFilters, { minLength: 4, maxLength: 4 }), async (adapter, filters) => {
    const ids = [];
    for (const filter of filters) ids.push(await matching(adapter, filter).orderBy("id").pluck("id"));
    return ids;
  });

  await agree(
    "orders and offset pages",
    fc.tuple(itemFilters, orders, size, fc.nat(10)),
    async (adapter, [filter, order, limit, offset]) =>
      json(await sorted(matching(adapter, filter), order).limit(limit).offset(offset).all()),
  );

  await agree(
    "cursor pages",
    fc.tuple(itemFilters, orders, size, fc.boolean()),
    async (adapter, [filter, order, n, back]) => {
      const query = sorted(matching(adapter, filter), order);
      const ids: number[] = [];
      for (let cursor: string | null = null, more = true; more;) {
        const page: Awaited<ReturnType<typeof query.page>> = await query.page(
          back ? { last: n + 5, before: cursor } : { first: n + 5, after: cursor },
        );
        ids.splice(back ? 0 : ids.length, 0, ...page.rows.map(({ id }) => id));
        [cursor, more] = back ? [page.startCursor, page.hasPreviousPage] : [page.endCursor, page.hasNextPage];
        assert.equal(new Set(ids).size, ids.length);
      }
      assert.deepEqual(ids, await query.pluck("id"));
      return ids;
    },
  );

  // A sum of floats depends on the order of its rows, on any one database too.
  const exact = fields("count", "serial", "price", "amount");
  const comparable = sortable.filter((name: string) => name !== "raw");
  await agree(
    "aggregates",
    fc.tuple(itemFilters, exact, comparable, sortable),
    async (adapter, [filter, number, any, key]) => {
      const asked = {
        rows: { count: "*" },
        different: { count: any, distinct: true },
        total: { sum: number },
        mean: { avg: number },
        least: { min: any },
        most: { max: any },
      } as const;
      const query = matching(adapter, filter);
      return [await query.aggregate(asked), await query.groupBy(key).aggregate(asked).all()];
    },
  );

  await agree(
    "includes and counts",
    fc.tuple(boxFilters, itemFilters, orders, fc.integer({ min: 1, max: 4 }), fc.nat(2)),
    async (adapter, [ofBox, ofItem, order, limit, offset]) =>
      json(
        await Box.using(adapter).where(toFilter(ofBox)).orderBy("label").orderBy("id").withCount("items").include({
          items: (query) =>
            sorted(query.where(toFilter(ofItem)), order).limit(limit).offset(offset).include({ box: true }),
        }).all(),
      ),
  );
});
