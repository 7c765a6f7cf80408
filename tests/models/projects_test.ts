/** Models under the compiler settings and tools that users' projects have. Each runs in a process of its own. */
import assert from "node:assert/strict";
import { makeProject } from "../support/projects.ts";

const FILES = {
  "author.ts": `
    import { BaseModel, BeforeSave, Column, Computed, ManyToMany, Model, OneToMany, OneToOne, PrimaryKey } from "@rex/orm";
    import { Book } from "./book.ts";
    @Model({ name: "Author" })
    export class Author extends BaseModel {
      @PrimaryKey() id!: number;
      @Column({ type: "text" }) name!: string;
      @OneToMany(() => Book, (book) => book.author) books!: Book[];
      @ManyToMany(() => Book, (book) => book.fans) liked!: Book[];
      @OneToOne(() => Book, (book) => book.subject) memoir!: Book;
      @Computed({ type: "integer" }) get letters(): number { return this.name.length; }
      @BeforeSave() trim(): void { this.name = this.name.trim(); }
    }`,
  "book.ts": `
    import { BaseModel, Column, ManyToMany, ManyToOne, Model, OneToOne, PrimaryKey, rules, Validate } from "@rex/orm";
    import { Author } from "./author.ts";
    @Model({ name: "Book", tableName: "books" })
    @Validate({ validator: (book: Book) => book.title !== "?" })
    export class Book extends BaseModel {
      @PrimaryKey() id!: number;
      @Column({ type: "text" }) @Validate(rules.length({ max: 5 })) title!: string;
      @Column({ type: "boolean", defaultValue: "false" }) sold?: boolean;
      @ManyToOne(() => Author, (author) => author.books) author!: Author;
      @ManyToMany(() => Author, (author) => author.liked) fans!: Author[];
      @OneToOne(() => Author, (author) => author.memoir) subject!: Author;
    }`,
  "main.ts": `
    import { DatabaseFactory, syncSchema } from "@rex/orm";
    import { Author } from "./author.ts";
    import { Book } from "./book.ts";
    const adapter = DatabaseFactory.createAdapter("sqlite::memory:");
    await adapter.connect();
    await syncSchema(adapter);
    const ada = await Author.create({ name: " Ada ", books: [{ title: "Notes" }] });
    await ada.related("liked").add(ada.books);
    const book = (await Book.findById(1))!;
    const { rows } = await adapter.execute("select * from author_books");
    const problems = [await new Book().assign({ title: "Too long" }).validate(), await new Book().assign({ title: "?" }).validate()];
    await book.author;
    console.log(JSON.stringify([book, (await book.fans).length, rows, problems.map(([{ path }]) => path)]));
    await adapter.disconnect();`,
  "author_first.ts": `import "./author.ts"; import "./main.ts";`,
  "book_first.ts": `import "./book.ts"; import "./main.ts";`,
};

const author = { id: 1, name: "Ada", memoirId: null, letters: 3 };
const EXPECTED = [{ id: 1, title: "Notes", sold: false, authorId: 1, author, fans: [author] }, 1, [{
  author_id: 1,
  book_id: 1,
}], ["title", ""]];

Deno.test("model files that import each other give the same tables in both orders", async () => {
  await using project = await makeProject(FILES);
  for (const entry of ["author_first.ts", "book_first.ts"]) {
    assert.deepEqual(JSON.parse(await project.deno(["run", entry])), EXPECTED);
  }
});

Deno.test("a project with experimentalDecorators compiles and runs", async () => {
  const wrong = `
    import { Column } from "@rex/orm";
    export class Wrong {
      // @ts-expect-error the column's type disagrees with the field
      @Column({ type: "integer" }) name!: string;
    }`;
  await using project = await makeProject({ ...FILES, "wrong.ts": wrong }, {
    compilerOptions: { experimentalDecorators: true },
  });
  await project.deno(["check", "main.ts", "wrong.ts"]);
  for (const entry of ["author_first.ts", "book_first.ts"]) {
    assert.deepEqual(JSON.parse(await project.deno(["run", entry])), EXPECTED);
  }
});

Deno.test("a minified bundle keeps its table and column names", async () => {
  await using project = await makeProject(FILES);
  await project.deno(["bundle", "--minify", "--packages=external", "-o", "bundle.js", "main.ts"]);
  assert.deepEqual(JSON.parse(await project.deno(["run", "bundle.js"])), EXPECTED);
});
