/** The client as users get it. Other people's packages run in a project of their own, outside Rex's lock file. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { createHandler } from "../../mod.ts";
import { onEveryDatabase } from "../support/databases.ts";
import { findProgram } from "../support/programs.ts";
import { makeProject } from "../support/projects.ts";
import { Note, notesServer } from "./notes_server.ts";

const CLIENT = { "@rex/orm/client": import.meta.resolve("@rex/orm/client") };

Deno.test("each client is small, and a bundle drops what it does not use", async () => {
  const files = {
    "live.js": `export { connect } from "@rex/orm/client";`,
    "http.js": `export { httpClient } from "@rex/orm/client";`,
    "part.js": `export { ClientError } from "@rex/orm/client";`,
  };
  await using project = await makeProject(files, { imports: CLIENT });
  const bundle = (file: string) => project.deno(["bundle", "--minify", "--platform", "browser", file]);
  const [live, http] = [await bundle("live.js"), await bundle("http.js")];
  // One mark of each file of the HTTP client.
  for (const mark of ["%6Deta", "if-match", ".fields=", "is not a known field"]) {
    assert.deepEqual([http.includes(mark), live.includes(mark)], [true, false], mark);
  }
  assert.deepEqual([http.includes("rex.v1"), live.includes("rex.v1")], [false, true]);
  assert.ok(gzipSync(live).length < 10_000 && gzipSync(http).length < 5000);
  assert.ok((await bundle("part.js")).length < 500);
});

const FRAMEWORKS = `
  import { connect } from "@rex/orm/client";
  import { parseHTML } from "linkedom";
  import { createElement, StrictMode, useMemo, useSyncExternalStore } from "react";
  import { createRoot } from "react-dom/client";
  import { derived, get } from "svelte/store";

  const { window, document } = parseHTML("<html><body><main></main></body></html>");
  globalThis.window = window;
  const [main, sent, complaints] = [document.querySelector("main"), [], []];
  console.error = (...words) => complaints.push(words.join(" "));
  async function until(holds) {
    for (let tries = 0; !holds(); tries++) {
      if (tries > 3000) throw new Error(holds + " " + main.textContent + complaints);
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  }
  class Spy extends WebSocket {
    send(frame) {
      sent.push(...JSON.parse(frame).map(({ type }) => type));
      super.send(frame);
    }
  }
  const client = connect(Deno.args[0], { WebSocket: Spy });

  function Notes() {
    const live = useMemo(() => client.live("Note", { orderBy: [{ id: "ASC" }] }), []);
    const rows = useSyncExternalStore(live.subscribe, () => live.rows);
    const status = useSyncExternalStore(client.status.subscribe, () => client.status.current);
    return status + ": " + (live.loaded ? "[" + rows.map(({ title }) => title) + "]" : "loading");
  }
  const root = createRoot(main);
  root.render(createElement(StrictMode, null, createElement(Notes)));
  await until(() => main.textContent === "online: []");
  await client.call("addNote", "Tea");
  await until(() => main.textContent === "online: [Tea]");
  root.unmount();
  await until(() => sent.includes("stop"));
  const react = sent.filter((type) => type !== "ping");

  const live = client.live("Note");
  const svelte = [];
  derived([live, client.status], ([rows, status]) => status + ": " + rows?.length).subscribe((text) => svelte.push(text));
  await until(() => svelte.length === 2);
  await client.call("addNote", "Milk");
  await until(() => svelte.length === 3);
  const same = get(live) === live.rows;
  client.close();
  console.log(JSON.stringify({ react, svelte, same, complaints }));`;

onEveryDatabase("React in StrictMode and Svelte take a live query as it is", async (db) => {
  await using server = await notesServer(db);
  const imports = {
    ...CLIENT,
    "linkedom": "npm:linkedom@0.18",
    "react": "npm:react@19",
    "react-dom": "npm:react-dom@19",
    "svelte": "npm:svelte@5",
  };
  await using project = await makeProject({ "main.js": FRAMEWORKS }, { imports });
  assert.deepEqual(JSON.parse(await project.deno(["run", "-A", "main.js", server.url], { NODE_ENV: "development" })), {
    react: ["auth", "live", "call", "stop"],
    svelte: ["online: undefined", "online: 1", "online: 2", "closed: 2"],
    same: true,
    complaints: [],
  });
}, { only: "sqlite" });

/** It ends only if `close` leaves nothing running, also of a client that is still connecting. */
const NODE = `
  import { WebSocket } from "ws";
  import { connect, httpClient } from "./client.mjs";
  const client = connect(process.argv[2], { WebSocket, token: () => "ada" });
  const rows = await new Promise((resolve) => client.live("Note").subscribe(resolve));
  const api = httpClient(process.argv[3], { token: "ada" });
  console.log(rows[0].title, (await api.get("Note", rows[0].id)).title);
  const late = connect(process.argv[2], { WebSocket });
  await new Promise(setImmediate);
  late.close();
  client.close();
  process.on("exit", () => console.log("Ended"));`;

const node = findProgram(["node"]);

onEveryDatabase("it runs in Node with the ws package, and lets the process end", async (db) => {
  await using server = await notesServer(db);
  await Note.create({ title: "Tea" });
  const files = { "main.mjs": NODE, "entry.js": `export * from "@rex/orm/client";` };
  await using project = await makeProject(files, { imports: { ...CLIENT, ws: "npm:ws@8" }, nodeModulesDir: "auto" });
  await project.deno(["install"]);
  await project.deno(["bundle", "--output", "client.mjs", "entry.js"]);
  await using app = await createHandler({ adapter: db.adapter, models: [Note] });
  await using http = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, app.fetch);
  const options = {
    args: ["main.mjs", server.url, `http://127.0.0.1:${http.addr.port}/api`],
    cwd: project.path,
    signal: AbortSignal.timeout(30_000),
  };
  const { stdout, stderr } = await new Deno.Command(join(node!, "node"), options).output();
  assert.equal(new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr), "Tea Tea\nEnded\n");
}, { only: "sqlite", skip: node ? {} : { sqlite: "Node is not installed" } });
