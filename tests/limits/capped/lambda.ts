/** The sizes that Lambda and API Gateway can carry. */
import assert from "node:assert/strict";
import { MESSAGE_LIMIT } from "../../lambda/emulator/gateway.ts";
import { ADA, LIST, Memo, openFunctions } from "../../lambda/http_functions.ts";
import { deploy, Note } from "../../lambda/socket_support.ts";
import { onEveryDatabase } from "../../support/databases.ts";
import { until } from "../../support/until.ts";
import { OK, times } from "../support.ts";
import { assertLimit, SQLITE } from "./support.ts";

const MIB = 1 << 20;
/** For what stands around a row's text. */
const MARGIN = 400;

onEveryDatabase("a reply may have 6 MB, or 1 MB behind a load balancer", async (db) => {
  await db.sync(Memo);
  await using api = openFunctions(db.url);
  const memo = await Memo.create({ title: "", owner: "ada" });
  for (const [source, most] of [["HTTP API", 6 * MIB], ["ALB", 1_000_000]] as const) {
    const asks = [
      async () => (await api.ask(LIST, { source })).code,
      async () => (await (await api.send(source, "/api/memos", { headers: ADA })).json()).code,
    ];
    for (const ask of asks) {
      await assertLimit(most - MARGIN, [most, 15 * MIB], /^REPLY_TOO_LARGE$/, async (size) => {
        await memo.assign({ title: "a".repeat(size) }).save();
        return await ask() ?? OK;
      });
    }
  }
}, SQLITE);

onEveryDatabase("a live result may have 4 MiB", async (db) => {
  await using app = await deploy(db);
  await Note.createMany(times(15, () => ({ text: "a".repeat(MIB - MARGIN) })));
  await assertLimit(4, [5, 15], /^LIMIT_EXCEEDED.*4 MiB/, async (limit) => {
    const live = app.client().live("Note", { limit });
    live.subscribe(() => {});
    await until("it is answered", () => live.rows?.length === limit || live.error);
    return live.error ? `${live.error.code} ${live.error.message}` : OK;
  });
}, SQLITE);

onEveryDatabase("a message of graphql-ws or of a bare socket may have 128 KB", async (db) => {
  await using app = await deploy(db);
  const bare = await app.raw();
  for (const size of [MESSAGE_LIMIT - MARGIN, MESSAGE_LIMIT, 10 * MIB]) {
    const fits = size < MESSAGE_LIMIT;
    const { id } = await Note.create({ text: "a".repeat(size) });
    await app.relay();
    assert.deepEqual((await bare.next("NOTE_CREATED")).omitted, fits ? undefined : ["text"]);
    const seen = app.subscribe(`{ getNote(id: ${id}) { text } }`);
    await until("it is answered", () => seen.isComplete || seen.errors.length > 0);
    assert.deepEqual(seen.errors.map(({ extensions }) => extensions.code), fits ? [] : ["LIMIT_EXCEEDED"]);
  }
}, SQLITE);
