import { connect, type Socket } from "node:net";

/** The code that follows the length in a CancelRequest. */
const CANCEL_REQUEST = 80877102;

function isCancelRequest(data: unknown): data is Uint8Array {
  return data instanceof Uint8Array && data.length >= 16 &&
    new DataView(data.buffer, data.byteOffset).getUint32(4) === CANCEL_REQUEST;
}

/**
 * Opens a connection to a pooler. The driver hangs up right after it sends a cancel request, and PgBouncer 1.18
 * crashes on that. This socket leaves the hanging up to the other side, as libpq does.
 */
export function poolerSocket({ path }: { path?: string }, host: string, port: number): Socket {
  const socket = connect(path ? { path } : { host, port, noDelay: true });
  const end = socket.end.bind(socket);
  return Object.assign(socket, {
    end: (data?: Uint8Array): Socket => isCancelRequest(data) ? (socket.write(data), socket) : end(data!),
  });
}
