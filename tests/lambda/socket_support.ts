/** Two instances of the handlers on one database, behind the emulated gateway. */
import assert from "node:assert/strict";
import { createClient } from "npm:graphql-ws@^6.4.2";
import { BaseModel, Column, ManyToOne, Model, OneToMany, or, PrimaryKey } from "../../mod.ts";
import { connect } from "../../src/client/mod.ts";
import { createLambdaHandlers, type LambdaOptions } from "../../src/serverless/mod.ts";
import type { TestDatabase } from "../support/databases.ts";
import { captureReports } from "../support/reports.ts";
import { until } from "../support/until.ts";
import { Gateway } from "./emulator/gateway.ts";

@Model({ tableName: "shelves", access: "public" })
export class Shelf extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  name!: string;
  @OneToMany(() => Note, (note) => note.shelf)
  notes!: Note[];
}

@Model({
  tableName: "notes",
  access: {
    read: (user) => user ? or({ shared: true }, { owner: user.id }) : { shared: true },
    create: true,
    update: true,
    delete: true,
  },
})
export class Note extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  text!: string;
  @Column({ type: "boolean", defaultValue: true })
  shared!: boolean;
  @Column({ type: "varchar", length: 20, defaultValue: "ada" })
  owner!: string;
  @Column({ type: "text", hidden: true, defaultValue: "secret" })
  pin!: string;
  @Column({ type: "integer", nullable: true })
  shelfId?: number | null;
  @ManyToOne(() => Shelf, (shelf) => shelf.notes)
  shelf!: Shelf | null;
}

// deno-lint-ignore no-explicit-any
export type Json = any;

/** A token is a user's id, perhaps with the time at which it expires: `ada@1700000000000`. */
function authenticate({ token }: { token?: string }) {
  if (token === "bad") throw new Error("No such token");
  const [id, expires] = token?.split("@") ?? [];
  return id ? { id, ...expires && { exp: Number(expires) / 1000 } } : null;
}

export async function deploy(db: TestDatabase, options: LambdaOptions = {}) {
  await db.sync(Shelf, Note);
  const cleanUp = new AsyncDisposableStack();
  const reports = cleanUp.use(captureReports());
  let turn = 0;
  const gateway: Gateway = new Gateway({
    http: (event) => instances[turn++ % 2].graphqlHandler(event),
    socket: (event) => instances[turn++ % 2].realtimeHandler(event),
  });
  // Test files that run side by side share the environment. These are the same for every gateway.
  for (const [name, value] of Object.entries(gateway.env)) if (!name.includes("ENDPOINT")) Deno.env.set(name, value);
  const instances = [2, 3].map((maxConnections) =>
    cleanUp.use(createLambdaHandlers({
      database: { url: db.url, maxConnections },
      models: [Shelf, Note],
      authenticate,
      connectionsUrl: gateway.connectionsUrl,
      ...options,
    }))
  );
  cleanUp.defer(() => assert.deepEqual(gateway.errors, []));
  cleanUp.use(gateway);

  async function graphql(query: string, variables?: object) {
    const response = await fetch(`${gateway.httpUrl}/graphql`, {
      method: "POST",
      headers: { "content-type": "application/json", authorization: "Bearer ada" },
      body: JSON.stringify({ query, variables }),
    });
    const { data, errors } = await response.json();
    assert.deepEqual(errors, undefined);
    return data;
  }

  /** A socket with no client library. `got` has its messages, parsed. */
  async function raw(protocol?: string, token?: string) {
    const known = new Set(gateway.connections.keys());
    const socket = new WebSocket(gateway.socketUrl + (token ? `?token=${token}` : ""), protocol);
    const got: Json[] = [];
    socket.onmessage = ({ data }) => got.push(...[JSON.parse(data)].flat());
    const closed = new Promise((resolve) => socket.onclose = resolve);
    cleanUp.defer(async () => (socket.close(), void await closed));
    await new Promise((
      resolve,
      reject,
    ) => (socket.onopen = resolve, socket.onerror = () => reject(new Error(`Refused. ${reports.text()}`))));
    const id = [...gateway.connections.keys()].find((item) => !known.has(item))!;
    const next = async (type: string) => {
      await until(`a message ${type} comes`, () => got.some((message) => message.type === type));
      return got.splice(got.findIndex((message) => message.type === type), 1)[0];
    };
    return { id, got, next, closed, send: (message: unknown) => socket.send(JSON.stringify(message)) };
  }

  return {
    gateway,
    instances,
    reports,
    graphql,
    raw,
    add: (input: object) =>
      graphql("mutation($input: CreateNoteInput!) { createNote(input: $input) { id } }", { input }),
    relay: () => instances[0].relayHandler({}),
    stored: async () => (await db.adapter.execute<Json>("select * from rex_sockets")).rows,
    /** What has been posted to a socket so far. */
    posted: (id: string): Json[] =>
      gateway.posts.filter((post) => post.id === id).flatMap(({ data }) => JSON.parse(data)),
    client(token?: string | (() => string)) {
      const client = connect(gateway.socketUrl, { token, onError: () => {} });
      cleanUp.defer(() => client.close());
      return client;
    },
    /** Subscribes with graphql-ws's own client. */
    subscribe(query: string, token?: string) {
      const client = createClient({ url: gateway.socketUrl, connectionParams: { token }, retryAttempts: 0 });
      const seen = { results: [] as Json[], errors: [] as Json[], isComplete: false, stop: () => {} };
      seen.stop = client.subscribe({ query }, {
        next: ({ data }) => seen.results.push(data),
        error: (errors) => seen.errors.push(...[errors].flat()),
        complete: () => seen.isComplete = true,
      });
      cleanUp.defer(() => Promise.resolve(client.dispose()).catch(() => {}));
      return seen;
    },
    [Symbol.asyncDispose]: () => cleanUp.disposeAsync(),
  };
}
