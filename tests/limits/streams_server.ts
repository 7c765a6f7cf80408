/** Serves feeds, channels and subscriptions with every limit at its default. Its clients write through a handler. */
import { setTimeout as delay } from "node:timers/promises";
import { changeFeed, createHandler, DatabaseFactory, ManyToOne, OneToMany, syncSchema } from "../../mod.ts";
import { type Loose, model } from "../support/evolving.ts";

const Room: Loose = model("Room", { open: { type: "boolean" }, memos: OneToMany(() => Memo) }, {
  tableName: "rooms",
  access: "public",
});
const Memo: Loose = model("Memo", { room: ManyToOne(() => Room) }, { tableName: "memos", access: "public" });
const Slab: Loose = model("Slab", { body: { type: "text" } }, { tableName: "slabs", access: "public" });

await using adapter = DatabaseFactory.createAdapter("sqlite::memory:");
await adapter.connect();
await syncSchema(adapter, [Room, Memo, Slab]);
await using server = Deno.serve(
  { hostname: "127.0.0.1", port: 0, onListen() {} },
  (request): Response | Promise<Response> => app.fetch(request),
);
await using app = await createHandler({
  adapter,
  models: [Room, Memo, Slab],
  channels: { "*": { subscribe: true, publish: true }, slow: { subscribe: () => delay(3000, true, { ref: false }) } },
  handlers: {
    execute: (statement) => adapter.execute(statement as string).then(() => null),
    wait: (milliseconds) => delay(milliseconds as number, null, { ref: false }),
    /** Counts the slabs that a feed in server code gives, up to one that is empty. */
    async countSlabs(after) {
      let count = 0;
      for await (const { row } of changeFeed({ adapter, models: [Slab], after: after as string })) {
        if (row!.toJSON().body === "") return count;
        count++;
      }
    },
  },
});
console.log(server.addr.port);
await Deno.stdin.readable.pipeTo(new WritableStream());
