import { connect, createServer, type Socket } from "node:net";

/** Between a client and the server, so that the client can stop reading. */
export async function valve(port: number, path: string) {
  const upstream: Socket[] = [];
  const listener = createServer((client) => {
    const server = connect(port, "127.0.0.1");
    upstream.push(server);
    client.on("error", () => server.destroy()).pipe(server);
    server.on("data", (data) => client.write(data)).on("close", () => client.destroy()).on("error", () => {});
  });
  await new Promise<void>((resolve) => listener.listen(0, "127.0.0.1", resolve));
  const cut = () => upstream.splice(0).forEach((socket) => socket.destroy());
  return {
    url: `ws://127.0.0.1:${(listener.address() as { port: number }).port}${path}`,
    shut: () => upstream.forEach((socket) => socket.pause()),
    open: () => upstream.forEach((socket) => socket.resume()),
    cut,
    [Symbol.asyncDispose]: () => new Promise<void>((resolve) => (cut(), listener.close(() => resolve()))),
  };
}
