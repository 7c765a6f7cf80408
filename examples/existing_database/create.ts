/** Makes `nursery.db` in the current folder, without Rex. */
import { DatabaseSync } from "node:sqlite";

const database = new DatabaseSync("nursery.db");
database.exec(await Deno.readTextFile(new URL("nursery.sql", import.meta.url)));
database.close();
