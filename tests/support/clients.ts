/** Real HTTP and WebSocket clients. */
import assert from "node:assert/strict";
import { request } from "node:http";
import { text } from "node:stream/consumers";

/** Through node:http, since fetch will not send a Host of our choosing. */
export function graphql(
  port: number | string,
  query: string,
  variables?: object,
  headers: Record<string, string> = {},
) {
  const url = `http://${typeof port === "number" ? `127.0.0.1:${port}` : port}/graphql`;
  // deno-lint-ignore no-explicit-any
  return new Promise<{ status?: number; data?: any; errors?: any[] }>((resolve, reject) => {
    const options = { method: "POST", agent: false, headers: { "content-type": "application/json", ...headers } };
    request(url, options, (response) => {
      text(response).then((body) => resolve({ status: response.statusCode, ...JSON.parse(body) })).catch(reject);
    }).on("error", reject).end(JSON.stringify({ query, variables }));
  });
}

export async function data(...args: Parameters<typeof graphql>) {
  const { data, errors } = await graphql(...args);
  assert.deepEqual(errors, undefined);
  return data;
}

export async function openSocket(url: string, headers?: Record<string, string>) {
  const socket = new WebSocket(url, { headers });
  // deno-lint-ignore no-explicit-any
  const inbox: { type: string; payload: any }[] = [];
  let arrived = () => {};
  socket.onmessage = ({ data }) => (inbox.push(JSON.parse(data)), arrived());
  const closed = new Promise<CloseEvent>((resolve) => socket.onclose = (event) => (resolve(event), arrived()));
  await Promise.race([
    new Promise((resolve) => socket.onopen = resolve),
    closed.then(() => Promise.reject(new Error("The socket was refused"))),
  ]);
  const take = async (count: number) => {
    while (inbox.length < count) {
      assert.equal(socket.readyState, WebSocket.OPEN, `Closed after ${inbox.length} of ${count} messages`);
      const { promise, resolve, reject } = Promise.withResolvers<void>();
      const timer = setTimeout(
        () => reject(new Error(`Wanted ${count}, got ${JSON.stringify(inbox.slice(-5))}`)),
        60_000,
      );
      arrived = resolve;
      await promise.finally(() => clearTimeout(timer));
    }
    return inbox.splice(0, count);
  };
  return {
    closed,
    take,
    next: async () => (await take(1))[0],
    async [Symbol.asyncDispose]() {
      socket.close();
      await closed;
    },
  };
}
