import { connect, createServer, type Socket } from "node:net";

interface Link {
  readonly client: Socket;
  readonly server: Socket;
  silent?: boolean;
  losesAnswer?: boolean;
}

const DEFAULT_PORTS: Record<string, number> = { "mysql:": 3306, "mariadb:": 3306 };

/** Passes TCP between a loopback port and a test's own database or server, so that the test can break connections. */
export async function startRelay(url: string) {
  let target: URL | undefined = new URL(url);
  const links = new Set<Link>();
  let fatal: RegExp | undefined;
  const cut = (link: Link) => {
    links.delete(link);
    link.client.destroy();
    link.server.destroy();
  };
  const listener = createServer({ allowHalfOpen: true, noDelay: true }, (client) => {
    if (!target) return client.destroy();
    const port = Number(target.port) || (DEFAULT_PORTS[target.protocol] ?? 5432);
    const link: Link = { client, server: connect({ host: target.hostname, port, noDelay: true }) };
    links.add(link);
    client.on("data", (data) => {
      if (link.silent) return;
      if (fatal?.test(data.toString("latin1"))) [link.losesAnswer, fatal] = [true, undefined];
      link.server.write(data);
    });
    link.server.on("data", (data) => link.losesAnswer ? cut(link) : link.silent || client.write(data));
    for (const [from, to] of [[client, link.server], [link.server, client]]) {
      from.on("end", () => link.silent || to.end());
      from.on("error", () => link.silent || cut(link));
    }
  });
  await new Promise<void>((resolve) => listener.listen(0, "127.0.0.1", resolve));
  const { port } = listener.address() as { port: number };
  return {
    url: Object.assign(new URL(url), { hostname: "127.0.0.1", port }).href,
    /** Where new connections go. With no URL they are closed at once. */
    redirect: (next?: string) => void (target = next ? new URL(next) : undefined),
    /** Closes every open connection. */
    cutAll: () => links.forEach(cut),
    /** Open connections carry nothing more and never close, as when a firewall has forgotten them. */
    silenceAll: () => links.forEach((link) => link.silent = true),
    /** The next request that matches reaches the database, and its connection is cut when the answer comes. */
    loseAnswerTo: (request: RegExp) => void (fatal = request),
    async [Symbol.asyncDispose]() {
      links.forEach(cut);
      await new Promise((resolve) => listener.close(resolve));
    },
  };
}
