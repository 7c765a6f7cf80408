/** A server with rules, and the real graphql-ws client. */
import { type Client, type ClientOptions, createClient, type SubscribePayload } from "npm:graphql-ws@^6.4.2";
import {
  type AuthUser,
  BaseModel,
  Column,
  createHandler,
  type DatabaseAdapter,
  type HandlerOptions,
  ManyToOne,
  Model,
  OneToMany,
  PrimaryKey,
} from "../../mod.ts";
import { captureReports } from "../support/reports.ts";
import { until } from "../support/until.ts";

@Model({ tableName: "writers", access: { read: true } })
export class Writer extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  name!: string;
  @OneToMany(() => Memo, (memo) => memo.writer)
  memos!: Memo[];
}

const own = (user: AuthUser | null) => user && { writerId: user.id };

@Model({ tableName: "memos", access: { read: own, create: own } })
export class Memo extends BaseModel {
  @PrimaryKey()
  id!: number;
  @Column({ type: "text" })
  title!: string;
  @Column({ type: "text", nullable: true, access: { read: (user) => user?.isAdmin === true } })
  remark?: string | null;
  @Column({ type: "integer" })
  writerId!: number;
  @ManyToOne(() => Writer, (writer) => writer.memos, { onDelete: "CASCADE" })
  writer!: Writer;
}

export const MODELS = [Writer, Memo];

export function authenticate({ token }: { token?: string }) {
  if (token === undefined) return null;
  const user = { ada: { id: 1, isAdmin: true }, bo: { id: 2 } }[token];
  if (!user) throw new Error("Unknown token.");
  return user;
}

// deno-lint-ignore no-explicit-any -- Results are shaped by the text of a query.
type Json = any;

export function watch(client: Client, request: string | SubscribePayload) {
  const [results, errors] = [[] as Json[], [] as Json[]];
  const stop = client.subscribe(typeof request === "string" ? { query: request } : request, {
    next: (result) => results.push(result),
    error: (error) => errors.push(error),
    complete: () => {},
  });
  const values = (): Json[] => results.map(({ data }) => data && Object.values(data)[0]);
  return {
    results,
    values,
    stop,
    /** The root field's values, once there are this many. */
    async first(count: number) {
      await until(`${count} results have come`, () => results.length >= count || errors.length > 0);
      if (results.length < count) throw new Error(`It ended with ${Deno.inspect(errors[0], { depth: 5 })}`);
      return values();
    },
    /** The code of the error or of the close that ended it. */
    async failure() {
      await until("it has failed", () => errors.length > 0);
      return errors[0].code ?? errors[0][0].extensions.code;
    },
  };
}

export async function ask(client: Client, request: string | SubscribePayload) {
  const answer = watch(client, request);
  await answer.first(1);
  return answer.results[0];
}

/** A later operation on a socket starts once the feeds before it are listening. */
export async function listen(client: Client, request: string | SubscribePayload) {
  const feed = watch(client, request);
  await ask(client, "{ __typename }");
  return feed;
}

export function clientsOf(port: number, cleanUp: AsyncDisposableStack) {
  return (token?: string, options: Partial<ClientOptions> = {}) => {
    const url = `ws://127.0.0.1:${port}/graphql`;
    const client = createClient({ url, connectionParams: { token }, retryAttempts: 0, ...options });
    cleanUp.defer(() => Promise.resolve(client.dispose()).catch(() => {}));
    return client;
  };
}

export async function serve(adapter: DatabaseAdapter, options: HandlerOptions = {}) {
  await using cleanUp = new AsyncDisposableStack();
  const reports = cleanUp.use(captureReports());
  const app = await createHandler({ adapter, models: MODELS, authenticate, ...options });
  const server = cleanUp.use(Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, app.fetch));
  cleanUp.use(app);
  const kept = cleanUp.move();
  const { port } = server.addr;
  return { app, port, reports, connect: clientsOf(port, kept), [Symbol.asyncDispose]: () => kept.disposeAsync() };
}
