/** Takes a query's rows one by one, for as long as a meter admits them. */
import { type ReadMeter, sizeOfRow } from "../../database/read_meter.ts";
import { cancel, hasConnectionToItself, type Query } from "./abortable.ts";

export class MeteredRows {
  readonly rows: unknown[][] = [];
  isCut = false;

  constructor(query: Query<unknown> & { forEach(take: (row: unknown[]) => void): unknown }, meter: ReadMeter) {
    query.forEach((row) => {
      if (this.isCut) return;
      if (meter.admits(sizeOfRow(row))) return void this.rows.push(row);
      this.isCut = true;
      this.rows.length = 0;
      // Otherwise the rest is read and dropped, until the request's time is up.
      if (hasConnectionToItself(query)) cancel(query);
    });
  }
}
