/** A socket's way to the engine, whatever it speaks. It bounds what its live results take up together. */
import { LimitExceededError } from "../errors/errors.ts";
import type { SyncEngine } from "./engine/contract.ts";
import { MAX_RESULT_BYTES, sizeOf } from "./engine/live_rows.ts";
import type { SessionHost } from "./host.ts";

const MAX_LIVE_BYTES = 4 * MAX_RESULT_BYTES;

/** Gives the engine for the subscription that the client knows by an id. `mayHold` can allow more than the limit. */
export function socketEngines(host: SessionHost, mayHold?: (bytes: number) => boolean): (id: string) => SyncEngine {
  let total = 0;
  return (id) => {
    const engine = host.engineFor(id);
    return {
      changes: (...args) => engine.changes(...args),
      live(viewer, model, request, sink) {
        let bytes = 0;
        const weigh = (size: number): number => {
          total += size - bytes;
          bytes = size;
          return total;
        };
        const stop = (): void => {
          weigh(0);
          query.stop();
        };
        const fail = (error: unknown): void => {
          stop();
          sink.fail(error);
        };
        const query = engine.live(viewer, model, request, {
          rows(rows, cursor, held): void {
            if (weigh(sizeOf(rows)) <= MAX_LIVE_BYTES || mayHold?.(total)) return sink.rows(rows, cursor, held);
            const most = `${MAX_LIVE_BYTES >> 20} MiB`;
            fail(new LimitExceededError(`A socket's live results may have ${most} in all. Stop some, or narrow them.`));
          },
          fail,
        });
        return { stop, setViewer: (next) => query.setViewer(next) };
      },
    };
  };
}
