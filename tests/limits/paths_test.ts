import assert from "node:assert/strict";
import { createHandler, field, ManyToOne, OneToMany } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { type Loose, model } from "../support/evolving.ts";

onEveryDatabase("the links of a path's last step count towards its limit", async (db) => {
  const Shelf: Loose = model("shelves", { books: OneToMany(() => Book) }, { access: "public" });
  const Book: Loose = model("books", {
    shelf: ManyToOne(() => Shelf),
    twin: ManyToOne(() => Book),
    neighbours: OneToMany(() => Book, { through: "twin.shelf.books" }),
  }, { access: "public" });
  await db.sync(Shelf, Book);
  await Shelf.create({});
  await Book.createMany(Array(1000).fill({ shelfId: 1 }) as never);
  await Book.query().update({ twinId: field("id") } as never, { all: true });
  await using app = await createHandler({ models: [Shelf, Book] });
  const ask = (limit: number) =>
    app.fetch(new Request(`http://a/api/books?limit=${limit}&include={"neighbours":{"limit":1}}`));
  assert.equal((await (await ask(250)).json()).length, 250);
  for (const limit of [251, 1000]) assert.match((await (await ask(limit)).json()).detail ?? "", /250000 links/);
});
