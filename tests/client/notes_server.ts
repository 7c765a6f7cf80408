/** Rex's own server, behind a relay that can take its clients offline. */
import {
  BaseModel,
  Column,
  CreatedAt,
  ManyToOne,
  Model,
  OneToMany,
  PrimaryKey,
  RealTimeSync,
  ValidationError,
} from "../../mod.ts";
import { connect, type ConnectOptions } from "../../src/client/mod.ts";
import type { TestDatabase } from "../support/databases.ts";
import { startRelay } from "../support/relay.ts";
import { captureReports } from "../support/reports.ts";

@Model({ tableName: "notes", access: { read: (user) => user ? true : { secret: false } } })
export class Note extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  title!: string;
  @Column({ type: "boolean", defaultValue: false })
  secret!: boolean;
  @CreatedAt()
  createdAt!: Date;
  @ManyToOne(() => Note, (note) => note.replies)
  parent!: Note | null;
  @OneToMany(() => Note, (note) => note.parent)
  replies!: Note[];
}

export async function notesServer(db: TestDatabase) {
  await db.sync(Note);
  const cleanUp = new AsyncDisposableStack();
  cleanUp.use(captureReports());
  const sync = cleanUp.use(
    new RealTimeSync({
      port: 0,
      adapter: db.adapter,
      models: [Note],
      authenticate: ({ token }) => token ? { id: token } : null,
      channels: { "room:*": { subscribe: true, publish: (user) => user !== null } },
      handlers: {
        async addNote(title, { user }) {
          if (typeof title !== "string") throw new ValidationError("note", [{ path: "title", message: "Not text" }]);
          return { id: (await Note.create({ title })).id, by: user?.id };
        },
      },
    }),
  );
  await sync.start();
  const relay = cleanUp.use(await startRelay(`ws://127.0.0.1:${sync.port}`));
  const errors: unknown[] = [];
  return {
    sync,
    errors,
    url: relay.url,
    connect: (options?: ConnectOptions) =>
      cleanUp.use(connect<{ Note: Note }>(relay.url, { onError: (error) => errors.push(error), ...options })),
    async whileOffline(work: () => unknown) {
      relay.redirect();
      relay.cutAll();
      await work();
      relay.redirect(`ws://127.0.0.1:${sync.port}`);
    },
    [Symbol.asyncDispose]: () => cleanUp.disposeAsync(),
  };
}
