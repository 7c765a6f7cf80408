/** Reads the lengths of WebSocket frames, which a WebSocket library joins into messages before anyone sees them. */
import { Buffer } from "node:buffer";

/** Returns a function to be fed a client's bytes. It calls `onFrame` as soon as a frame's head has come. */
export function frameLengths(onFrame: (length: number) => void): (chunk: Uint8Array) => void {
  let unread = Buffer.alloc(0);
  let skip = 0;
  return (chunk) => {
    unread = Buffer.concat([unread, chunk]);
    while (true) {
      const skipped = Math.min(skip, unread.length);
      unread = unread.subarray(skipped);
      skip -= skipped;
      const short = unread[1] & 127;
      const head = short === 127 ? 10 : short === 126 ? 4 : 2;
      if (unread.length < head) return;
      const length = short === 127 ? Number(unread.readBigUInt64BE(2)) : short === 126 ? unread.readUInt16BE(2) : short;
      const mask = 4;
      skip = head + mask + length;
      onFrame(length);
    }
  };
}
