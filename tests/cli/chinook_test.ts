import assert from "node:assert/strict";
import { join } from "node:path";
import { sql } from "../../mod.ts";
import { rebuildsAlike } from "../support/baselines.ts";
import { chinookName, loadChinook, WITHOUT_CHINOOK as skip } from "../support/chinook.ts";
import { data, openSocket } from "../support/clients.ts";
import { onEveryDatabase, type TestDatabase } from "../support/databases.ts";
import { compilesLater } from "../support/generated_code.ts";
import { initProject } from "../support/projects.ts";
import { CLI, cli, deno, startServer, succeeds } from "../support/commands.ts";

async function hasPlainModels(db: TestDatabase) {
  assert.deepEqual(
    [...Deno.readDirSync(join(db.folder, "models"))].map((entry) => entry.name.slice(0, -3)).sort(),
    ["album", "artist", "customer", "employee", "genre", "invoice", "invoice_line", "media_type", "playlist", "track"],
  );
  for (const tool of [["fmt", "--check"], ["lint"]]) await succeeds(deno(db.folder, [...tool, "models"]));
  await compilesLater(db, "models");
  const read = (model: string) => Deno.readTextFileSync(join(db.folder, "models", `${model}.ts`));
  assert.match(read("employee"), /reportsToEmployee!: Employee \| null;[^]*employees!: Employee\[\];/);
  assert.match(read("playlist"), /@ManyToMany\(\(\) => Track, \(track\) => track\.playlists[^]*tracks!: Track\[\];/);
  assert.match(
    read("invoice"),
    /class Invoice extends BaseModel[^]*total!: string;[^]*invoiceLines!: InvoiceLine\[\];/,
  );
}

async function servesAsSqlDoes(db: TestDatabase) {
  const name = (pascal: string) => sql.identifier(chinookName(db, pascal));

  await using server = await startServer(db.folder, ["run", "-A", CLI, "serve", "--port", "0", "--url", db.url]);
  const { listArtists } = await data(
    server.authority,
    `{
    listArtists(limit: 1000) { name albums { title tracks { name unitPrice } } }
  }`,
  );
  const served = [];
  for (const artist of listArtists) {
    for (const album of artist.albums) {
      for (const track of album.tracks) served.push([artist.name, album.title, track.name, track.unitPrice]);
    }
  }
  const { rows } = await db.adapter.execute(sql`
    SELECT ar.${name("Name")} AS a, al.${name("Title")} AS b, t.${name("Name")} AS c,
      CAST(t.${name("UnitPrice")} AS CHAR(4)) AS d
    FROM ${name("Artist")} ar JOIN ${name("Album")} al USING (${name("ArtistId")}) JOIN ${name("Track")} t USING (${
    name("AlbumId")
  })
    ORDER BY ar.${name("ArtistId")}, al.${name("AlbumId")}, t.${name("TrackId")}`);
  assert.deepEqual(served, rows.map(Object.values));
  assert.deepEqual([listArtists.length, served.length], [275, 3503]);
  assert.deepEqual(new Set(served.map((row) => row[3])), new Set(["0.99", "1.99"]));
  assert.ok(served.some(([artist]) => artist === "Antônio Carlos Jobim"));

  assert.deepEqual(
    await data(
      server.authority,
      `{
      getEmployee(employeeId: 2) { birthDate reportsToEmployee { lastName reportsToEmployee { lastName } } employees { employeeId } }
      getPlaylist(playlistId: 18) { tracks { trackId playlists { playlistId } } }
    }`,
    ),
    {
      getEmployee: {
        birthDate: "1958-12-08T00:00:00.000Z",
        reportsToEmployee: { lastName: "Adams", reportsToEmployee: null },
        employees: [{ employeeId: 3 }, { employeeId: 4 }, { employeeId: 5 }],
      },
      getPlaylist: {
        tracks: [{ trackId: 597, playlists: [{ playlistId: 1 }, { playlistId: 8 }, { playlistId: 18 }] }],
      },
    },
  );

  await using socket = await openSocket(`ws://${server.authority}/sync`);
  await data(server.authority, `mutation { updateTrack(trackId: 1, input: { unitPrice: "1.10" }) { trackId } }`);
  await db.adapter.transaction(async () => {
    await db.adapter.execute(sql`UPDATE ${name("Artist")} SET ${name("Name")} = 'Never'`);
    throw new Error("rolled back");
  }).catch(() => {});
  await db.adapter.execute(sql`UPDATE ${name("Artist")} SET ${name("Name")} = 'Björk' WHERE ${name("ArtistId")} = 3`);
  const [mutated, updated] = await socket.take(2);
  assert.deepEqual([mutated.type, mutated.payload.trackId, mutated.payload.unitPrice], ["TRACK_UPDATED", 1, "1.10"]);
  assert.deepEqual(updated, { type: "ARTIST_UPDATED", payload: { artistId: 3, name: "Björk" } });
  assert.equal((await server.stop()).code, 0);
  assert.equal((await socket.closed).code, 1001);
  assert.match(server.text(), /reverse proxy/);
}

onEveryDatabase("Chinook is pulled, rebuilt by its baseline, and served as plain SQL answers", async (db) => {
  await loadChinook(db);
  await initProject(db.folder);
  for (const command of ["db:pull", "migrate:check", "migration:init", "migrate:check"]) {
    await succeeds(cli(db.folder, [command, "--url", db.url]));
  }
  await hasPlainModels(db);
  await rebuildsAlike(db);
  await servesAsSqlDoes(db);
}, { skip });
