/** Serves a Node server on a port that is known and open at once, which its own `listen` does not give. */
import type { Server } from "node:http";
import { Duplex } from "node:stream";

export interface Listener {
  readonly host: string;
  /** Cuts the connections too. */
  close(): Promise<void>;
}

function streamOf(connection: Deno.TcpConn): Duplex {
  connection.setNoDelay();
  const writer = connection.writable.getWriter();
  return new Duplex({
    read() {
      const buffer = new Uint8Array(16384);
      connection.read(buffer).then((size) => this.push(size && buffer.subarray(0, size)), () => this.destroy());
    },
    write(chunk, _, done) {
      writer.write(chunk).then(() => done(), () => this.destroy());
    },
    final(done) {
      connection.closeWrite().then(() => done(), () => this.destroy());
    },
    destroy(error, done) {
      connection[Symbol.dispose]();
      done(error);
    },
  });
}

export function listen(server: Server): Listener {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const links = new Set<Duplex>();
  const accepting = (async () => {
    for await (const connection of listener) {
      const link = streamOf(connection);
      links.add(link.on("close", () => links.delete(link)));
      server.emit("connection", link);
    }
  })();
  return {
    host: `127.0.0.1:${listener.addr.port}`,
    async close() {
      listener.close();
      await accepting;
      await Promise.all([...links].map((link) => new Promise((resolve) => link.on("close", resolve).destroy())));
    },
  };
}
