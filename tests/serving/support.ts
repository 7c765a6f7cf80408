/** A small API on SQLite. HTTP is the same whatever the database. */
import {
  BaseModel,
  Column,
  createHandler,
  DatabaseFactory,
  type HandlerOptions,
  ManyToOne,
  Model,
  OneToMany,
  PrimaryKey,
  syncSchema,
} from "../../mod.ts";
import { captureReports } from "../support/reports.ts";

@Model({ tableName: "notes", access: "public" })
export class Note extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  title!: string;
  @ManyToOne(() => Note, (note) => note.replies)
  parent!: Note | null;
  @OneToMany(() => Note, (note) => note.parent)
  replies!: Note[];
}

export const URL_OF_API = "http://localhost/graphql";
export const JSON_TYPE = { "content-type": "application/json" };

export async function notesDatabase() {
  const adapter = DatabaseFactory.createAdapter("sqlite::memory:");
  await adapter.connect();
  await syncSchema(adapter, [Note]);
  await Note.using(adapter).create({ title: "Tea" });
  return adapter;
}

export async function answerOf(response: Response) {
  const body = await response.json();
  return { status: response.status, headers: response.headers, code: body.errors?.[0].extensions.code, ...body };
}

export async function openApi(options: HandlerOptions = {}) {
  await using cleanUp = new AsyncDisposableStack();
  const reports = cleanUp.use(captureReports());
  const adapter = cleanUp.use(await notesDatabase());
  const app = cleanUp.use(await createHandler({ adapter, models: [Note], ...options }));
  const send = async (init: RequestInit, search = "") =>
    answerOf(await app.fetch(new Request(URL_OF_API + search, init)));
  const kept = cleanUp.move();
  return {
    app,
    reports,
    send,
    notes: Note.using(adapter),
    post: (body: string | object, headers: Record<string, string> = {}) =>
      send({
        method: "POST",
        headers: { ...JSON_TYPE, ...headers },
        body: JSON.stringify(typeof body === "string" ? { query: body } : body),
      }),
    get: (params: Record<string, string>, headers = {}) => send({ headers }, `?${new URLSearchParams(params)}`),
    [Symbol.asyncDispose]: () => kept.disposeAsync(),
  };
}
