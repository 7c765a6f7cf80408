/** A program that serves with every limit at its default, and prints its port. It ends with its standard input. */
import {
  BaseModel,
  Column,
  createHandler,
  DatabaseFactory,
  ManyToOne,
  Model,
  OneToMany,
  PrimaryKey,
  syncSchema,
} from "../../mod.ts";

@Model({ tableName: "notes", access: "public", search: { fields: { title: 1 } } })
class Note extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  title!: string;
  @Column({ type: "decimal", nullable: true })
  price!: string | null;
  @Column({ type: "json", nullable: true })
  extra!: unknown;
  @ManyToOne(() => Note, (note) => note.replies)
  parent!: Note | null;
  @OneToMany(() => Note, (note) => note.parent)
  replies!: Note[];
}

/** Many small rows. */
@Model({ tableName: "grains", access: "public" })
class Grain extends BaseModel {
  @PrimaryKey()
  id!: number;
}

/** Rows of a million characters, which together are more than the heap may hold. */
@Model({ tableName: "slabs", access: "public" })
class Slab extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  body!: string;
}

const upTo = (count: number) => `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})`;

await using adapter = DatabaseFactory.createAdapter("sqlite::memory:");
await adapter.connect();
await syncSchema(adapter, [Note, Grain]);
await adapter.execute(`
  CREATE TABLE slabs (id integer PRIMARY KEY, body text NOT NULL AS (printf('%.1000000c', 'x')));
  ${upTo(400)} INSERT INTO slabs (id) SELECT i FROM n;
  ${upTo(200_000)} INSERT INTO grains (id) SELECT i FROM n;
  INSERT INTO notes (title) VALUES ('Tea')`);
await using app = await createHandler({
  adapter,
  models: [Note, Grain, Slab],
  channels: { "*": { subscribe: true, publish: true } },
});
await using _server = Deno.serve(
  { hostname: "127.0.0.1", port: 0, onListen: ({ port }) => console.log(port) },
  app.fetch,
);
await Deno.stdin.readable.pipeTo(new WritableStream());
